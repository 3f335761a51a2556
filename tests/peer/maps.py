# SPDX-License-Identifier: LGPL-2.1-or-later
"""Map Group To Bearer and Unmap Group To Bearer (TS 24.581 9.3, TS 24.380 8.4)."""
import ipaddress
from typing import NamedTuple

import rtp
from refusal import require
from services import MCPTT, MCVIDEO

MAP, UNMAP = 0, 1
SUBCHANNEL, TMGI, GROUP = 0, 1, 2
LINE_ORDER = {MCVIDEO: ('video', 'audio', 'control', 'repair'), MCPTT: ('audio', 'control')}
PORT_ORDER = {MCVIDEO: ('control', 'video', 'audio', 'repair'), MCPTT: ('control', 'audio')}
# Hex digits before the ports: the line numbers, the IP version, and spare ones.
HEAD_DIGITS = {MCVIDEO: 12, MCPTT: 4}


class Map(NamedTuple):
    """lines and ports have only the roles whose line number is not 0."""
    tmgi: bytes
    address: str
    lines: dict
    ports: dict


def pack_message(service, subtype, ssrc, fields):
    body = ssrc.to_bytes(4, 'big') + service.app_name
    for field, value in fields:
        body += bytes([field, len(value)]) + value + bytes(-(2 + len(value)) % 4)
    return rtp.RtcpPart(rtp.APP, subtype, body).pack()


def pack_map(service, ssrc, group, mapping, backwards):
    head = ''.join(f'{mapping.lines.get(role, 0):x}' for role in LINE_ORDER[service])
    ports = b''.join(mapping.ports[role].to_bytes(4, 'big')
                     for role in PORT_ORDER[service] if role in mapping.lines)
    subchannel = (bytes.fromhex(head.ljust(HEAD_DIGITS[service], '0')) + ports
                  + ipaddress.IPv4Address(mapping.address).packed)
    fields = [(GROUP, group.encode()), (TMGI, mapping.tmgi), (SUBCHANNEL, subchannel)]
    return pack_message(service, MAP, ssrc, fields[::-1] if backwards else fields)


def pack_unmap(service, ssrc, group):
    return pack_message(service, UNMAP, ssrc, [(GROUP, group.encode())])


def parse_fields(service, part):
    fields, rest = {}, part.body[8:]
    while rest:
        require(len(rest) >= 4 and 2 + rest[1] <= len(rest), service.map_clause,
                'a field overruns its message')
        end = 2 + rest[1]
        fields[rest[0]] = rest[2:end]
        rest = rest[end + -end % 4:]
    needed = {MAP: {GROUP, TMGI, SUBCHANNEL}, UNMAP: {GROUP}}.get(part.count, set())
    require(needed <= fields.keys(), service.map_clause, 'a message lacks a field')
    return fields


def parse_map(service, fields):
    clause, roles = f'{service.map_clause}.3.3', LINE_ORDER[service]
    head_bytes = HEAD_DIGITS[service] // 2
    head, rest = fields[SUBCHANNEL][:head_bytes].hex(), fields[SUBCHANNEL][head_bytes:]
    lines = {role: int(digit, 16) for role, digit in zip(roles, head) if digit != '0'}
    require(roles[0] in lines, clause, f'a map has no {roles[0]} line')
    version, spare = head[len(roles):][:1], head[len(roles) + 1:]
    require(version in ('0', '1') and int(spare, 16) == 0, clause,
            "a map's IP version is reserved, or its spare bits are set")
    require(len(rest) == 4 * len(lines) + (4 if version == '0' else 16), clause,
            "the length of a map's subchannel does not fit its line numbers")
    present = [role for role in PORT_ORDER[service] if role in lines]
    ports = {role: int.from_bytes(rest[4 * i:4 * i + 4], 'big') for i, role in enumerate(present)}
    require(len({port for port in ports.values() if 0 < port < 1 << 16}) == len(ports), clause,
            f'the ports {ports} must be valid and differ')
    address = ipaddress.ip_address(rest[4 * len(lines):])
    require(address.is_multicast, clause, f'a map has {address}, which is not multicast')
    require(len(fields[TMGI]) in (3, 6), f'{service.map_clause}.3.4', 'a TMGI has 3 or 6 bytes')
    return Map(fields[TMGI], str(address), lines, ports)
