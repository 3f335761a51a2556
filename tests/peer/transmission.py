# SPDX-License-Identifier: LGPL-2.1-or-later
"""Takes the server's media and control messages through SRTP and FEC, to the network."""
import collections
import itertools
import secrets

import amr
import h264
import maps
import network
import rtp
import srtp
from announcer import FEC, PAYLOAD_TYPES
from fec_sender import FecSender
from services import FLOW_IDS, MCVIDEO

CLOCK_RATES = {'video': h264.CLOCK_RATE, 'audio': amr.CLOCK_RATE}
# So that the rollover counter changes within a short call.
FIRST_SEQUENCE = 65520
CNAME = b'talker@example.org'
OTHER_GROUP = 'sip:others@example.org'
OTHER_GROUP_PORT_OFFSET = 10


class Sender:
    def __init__(self):
        self.ssrc = secrets.randbits(32)
        self.first_timestamp = secrets.randbits(32)
        self.rtcp_indices = itertools.count()
        self.packets = 0
        self.octets = 0


class Transmission:
    def __init__(self, announcer, keys, options):
        self.announcer = announcer
        self.service = announcer.service
        self.keys = keys
        self.options = options
        self.socket = network.open_sender(options.source, options.iface)
        self.senders = collections.defaultdict(Sender)
        self.fec = FecSender(FEC, options.omit, options.seed) if announcer.has_fec else None

    def send_maps(self):
        """Another group's map comes first, for a listener to pass over."""
        ours = self.announcer.mapping()
        theirs = ours._replace(ports={role: port + OTHER_GROUP_PORT_OFFSET
                                      for role, port in ours.ports.items()})
        for group, mapping in (OTHER_GROUP, theirs), (self.options.group, ours):
            message = maps.pack_map(self.service, self.senders['control'].ssrc, group, mapping,
                                    backwards=not self.announcer.is_muxed)
            self._send('maps', self._protect_rtcp('control', 'mscck', message))

    def send_unmap(self):
        message = maps.pack_unmap(self.service, self.senders['control'].ssrc, self.options.group)
        packet = self._protect_rtcp('control', 'mscck', message)
        if self.announcer.is_muxed:
            self._send_in_flow('video' if self.service is MCVIDEO else 'audio', packet, False)
        else:
            self._send('control', packet)

    def send_payload(self, payload):
        sender = self.senders[payload.kind]
        index = FIRST_SEQUENCE + sender.packets
        packet = rtp.Packet(payload.marker, PAYLOAD_TYPES[payload.kind], index,
                            sender.first_timestamp + payload.ticks, sender.ssrc,
                            payload.data).pack()
        sender.packets += 1
        sender.octets += len(payload.data)
        if 'gmk' in self.keys:
            packet = srtp.protect_rtp(packet, index, self.service, self.keys['gmk'],
                                      self.options.user, self.options.short_mki)
        self._send_in_flow(payload.kind, packet)

    def send_report(self, kind, start_time, seconds, bye):
        sender = self.senders[kind]
        report = rtp.sender_report(sender.ssrc, start_time + seconds,
                                   sender.first_timestamp + round(seconds * CLOCK_RATES[kind]),
                                   sender.packets, sender.octets, CNAME, bye)
        key_kind = 'gmk' if self.options.fault == 'report-key' else 'musik'
        packet = self._protect_rtcp(kind, key_kind, report)
        if self.announcer.is_muxed:
            self._send_in_flow(kind, packet)
        else:
            self._send(kind, packet, port_offset=1)

    def send_repair(self):
        for packet in self.fec.end_block() if self.fec else []:
            if self.options.fault == 'repair' and len(packet) > FEC.symbol_bytes:
                packet = packet[:-1] + bytes([packet[-1] ^ 1])
            self._send('repair', packet)

    def _protect_rtcp(self, sender, key_kind, packet):
        if key_kind not in self.keys:
            return packet
        index = next(self.senders[sender].rtcp_indices)
        return srtp.protect_rtcp(packet, index, self.service, self.keys[key_kind])

    def _send_in_flow(self, kind, packet, may_omit=True):
        if self.fec:
            # A flow ID belongs to a port (TS 26.346 8.2.2.2).
            flow = FLOW_IDS[kind if self.options.sound == 'own-port' else 'video']
            packet = self.fec.protect(flow - (self.options.fault == 'flow-ids'), packet, may_omit)
        if packet:
            self._send(kind, packet)

    def _send(self, role, packet, port_offset=0):
        if self.options.feed:
            address, port = self.options.source, self.options.feed[role == 'audio']
        else:
            address, port = self.options.address, self.announcer.port(role)
        self.socket.sendto(packet, (address, port + port_offset))
