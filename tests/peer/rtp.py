# SPDX-License-Identifier: LGPL-2.1-or-later
"""RTP and RTCP packets (RFC 3550)."""
import struct
from typing import NamedTuple

from refusal import require

HEADER = struct.Struct('>BBHII')
SENDER_REPORT, RECEIVER_REPORT, SDES, BYE, APP = range(200, 205)
CNAME = 1
NTP_SECONDS_AT_1970 = 2208988800


class Packet(NamedTuple):
    marker: bool
    payload_type: int
    sequence: int
    timestamp: int
    ssrc: int
    payload: bytes

    def pack(self):
        return HEADER.pack(0x80, self.marker << 7 | self.payload_type, self.sequence % (1 << 16),
                           self.timestamp % (1 << 32), self.ssrc) + self.payload


class RtcpPart(NamedTuple):
    type: int
    count: int
    body: bytes

    def pack(self):
        body = self.body + bytes(-len(self.body) % 4)
        return struct.pack('>BBH', 0x80 | self.count, self.type, len(body) // 4) + body


def is_rtcp(packet):
    """RFC 5761 4"""
    return len(packet) > 1 and 192 <= packet[1] <= 223


def header_size(packet):
    require(len(packet) >= HEADER.size and packet[0] >> 6 == 2, 'RFC 3550 5.1', 'this is not RTP')
    size = HEADER.size + 4 * (packet[0] & 15)
    if packet[0] & 0x10:
        size += 4 + 4 * int.from_bytes(packet[size + 2:size + 4], 'big')
    return size


def parse(packet):
    start = header_size(packet)
    end = len(packet) - (packet[-1] if packet[0] & 0x20 else 0)
    require(start < end, 'RFC 3550 5.1', 'a packet has no payload')
    _, second, *numbers = HEADER.unpack_from(packet)
    return Packet(second > 127, second & 127, *numbers, packet[start:end])


def parse_rtcp(packet):
    parts = []
    while packet or not parts:
        size = 4 + 4 * int.from_bytes(packet[2:4], 'big')
        require(is_rtcp(packet) and packet[0] >> 6 == 2 and size <= len(packet), 'RFC 3550 6.1',
                'RTCP is malformed, or has bytes after its end')
        padding = packet[size - 1] if packet[0] & 0x20 else 0
        parts.append(RtcpPart(packet[1], packet[0] & 31, packet[4:size - padding]))
        packet = packet[size:]
    return parts


def check_report(parts):
    require(parts[0].type in (SENDER_REPORT, RECEIVER_REPORT)
            and any(part.type == SDES and part.body[4:5] == bytes([CNAME]) for part in parts),
            'RFC 3550 6.1', 'RTCP must begin with a report, and have a CNAME')
    require(parts[0].type != SENDER_REPORT or len(parts[0].body) >= 24 + 24 * parts[0].count,
            'RFC 3550 6.4.1', 'a sender report is too short')


def sender_report(ssrc, unix_time, timestamp, packets, octets, cname, bye):
    ntp = int((unix_time + NTP_SECONDS_AT_1970) * (1 << 32)) % (1 << 64)
    report = struct.pack('>IQIII', ssrc, ntp, timestamp % (1 << 32), packets, octets)
    parts = [RtcpPart(SENDER_REPORT, 0, report),
             RtcpPart(SDES, 1, struct.pack('>IBB', ssrc, CNAME, len(cname)) + cname + b'\0')]
    if bye:
        parts.append(RtcpPart(BYE, 1, struct.pack('>I', ssrc)))
    return b''.join(part.pack() for part in parts)
