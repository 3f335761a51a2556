# SPDX-License-Identifier: LGPL-2.1-or-later
"""Puts the RTP packets of one medium in order, and checks them against their SDP."""
from refusal import require


def distance(later, earlier, bits):
    half = 1 << bits - 1
    return (later - earlier + half) % (1 << bits) - half


class Track:
    def __init__(self, payload_format, section):
        self.format = payload_format
        self.section = section
        self.packets = {}
        self.last = None

    def add(self, packet):
        if self.last:
            require(packet.ssrc == self.last.ssrc, 'RFC 3550 5.1',
                    f'the {self.format.kind} has two SSRCs')
            step = distance(packet.sequence, self.last.sequence, 16)
            packet = packet._replace(sequence=self.last.sequence + step)
        self.packets[packet.sequence] = self.last = packet

    def unpack(self):
        """Returns the bytes of a file, and the number of its frames."""
        packets = [self.packets[sequence] for sequence in sorted(self.packets)]
        missing = packets[-1].sequence - packets[0].sequence + 1 - len(packets)
        require(not missing, 'RFC 3550 5.1',
                f'{missing} packets of {self.format.kind} neither came nor could be repaired')
        self._check_rates(packets)
        return self.format.unpack(packets)

    def _check_rates(self, packets):
        # The limits are for any one second, so a call may have a second's worth more than its
        # length. That length is by timestamps, which a busy sender does not distort.
        ticks = distance(packets[-1].timestamp, packets[0].timestamp, 32)
        seconds = ticks / self.format.clock_rate + 1
        bits = 8 * sum(len(packet.payload) for packet in packets)
        for prefix, amount in ('b=TIAS:', bits), ('a=maxprate:', len(packets)):
            limit = self.section.number_of(prefix)
            require(limit is None or amount <= limit * seconds, 'RFC 3890 6',
                    f'the {self.format.kind} goes over its {prefix[:-1]}')
