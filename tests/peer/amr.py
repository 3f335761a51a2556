# SPDX-License-Identifier: LGPL-2.1-or-later
"""AMR-WB in bandwidth-efficient RTP (RFC 4867 4.3), and in files (RFC 4867 5).

A frame is held as in a file: a byte with its type, and then its bits.
"""
from refusal import require

CLOCK_RATE = 16000
FRAME_MS = 20
FRAME_TICKS = CLOCK_RATE * FRAME_MS // 1000
MAGIC = b'#!AMR-WB\n'
SID, SPEECH_LOST, NO_DATA = 9, 14, 15
FRAME_BITS = {**dict(enumerate((132, 177, 253, 285, 317, 365, 397, 461, 477))),
              SID: 40, SPEECH_LOST: 0, NO_DATA: 0}
NO_MODE_REQUEST = '1111'
GOOD_QUALITY = 4
NO_DATA_FRAME = bytes([NO_DATA << 3 | GOOD_QUALITY])
SID_FRAME = bytes([SID << 3 | GOOD_QUALITY]) + bytes.fromhex('0000000018')


def type_of(frame):
    return frame[0] >> 3 & 15


def is_speech(frame):
    return type_of(frame) < SID


def to_bits(data):
    return ''.join(f'{byte:08b}' for byte in data)


def to_bytes(bits):
    return bytes(int(bits[at:at + 8].ljust(8, '0'), 2) for at in range(0, len(bits), 8))


def read_frames(stream):
    frames, rest = [], stream.removeprefix(MAGIC)
    while rest:
        size = 1 + (FRAME_BITS[type_of(rest)] + 7) // 8
        frames.append(rest[:size])
        rest = rest[size:]
    return frames


def pack(frames):
    contents = ''.join(f'{i < len(frames):b}' + to_bits(frame[:1])[1:6]
                       for i, frame in enumerate(frames, 1))
    speech = ''.join(to_bits(frame[1:])[:FRAME_BITS[type_of(frame)]] for frame in frames)
    return to_bytes(NO_MODE_REQUEST + contents + speech)


def unpack(payload):
    wrong = 'RFC 4867 4.3', 'a payload is not bandwidth-efficient AMR-WB'
    bits, at, headers = to_bits(payload), 4, []
    require(int(bits[:4], 2) < SID or bits[:4] == NO_MODE_REQUEST, *wrong)
    while not headers or bits[at - 6] == '1':
        require(at + 6 <= len(bits), *wrong)
        headers.append(to_bytes('0' + bits[at + 1:at + 6]))
        at += 6
    frames = []
    for header in headers:
        require(type_of(header) in FRAME_BITS, *wrong)
        end = at + FRAME_BITS[type_of(header)]
        frames.append(header + to_bytes(bits[at:end]))
        at = end
    require(bits[at:] == '0' * (-at % 8) and at <= len(bits), *wrong)
    return frames


class Format:
    """An announced payload type."""
    kind = 'audio'
    file_name = 'sound.amr'
    clock_rate = CLOCK_RATE

    def __init__(self, parameters, max_packet_ms):
        # Each of the others implies octet-align=1.
        require(all(parameters.get(name, '0') == '0'
                    for name in ('octet-align', 'crc', 'robust-sorting', 'interleaving')),
                'TS 26.179 4.1.3', 'a client need not take octet-aligned AMR-WB')
        require(parameters.get('max-red', '0') == '0', 'TS 26.179 4.1.3', 'max-red must be 0')
        self.max_packet_ms = max_packet_ms

    def unpack(self, packets):
        """Returns a file with its silences filled in, and the number of its frames of speech."""
        frames = []
        for packet in packets:
            place, rest = divmod((packet.timestamp - packets[0].timestamp) % (1 << 32), FRAME_TICKS)
            require(rest == 0 and len(frames) <= place < 1 << 20, 'RFC 4867 4.1',
                    'a timestamp is not a whole number of frames after the last')
            carried = unpack(packet.payload)
            require(len(carried) * FRAME_MS <= self.max_packet_ms, 'TS 26.179 4.1.3',
                    f'a packet of {len(carried)} frames is over maxptime')
            frames += [NO_DATA_FRAME] * (place - len(frames)) + carried
        return MAGIC + b''.join(frames), sum(map(is_speech, frames))
