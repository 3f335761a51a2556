# SPDX-License-Identifier: LGPL-2.1-or-later
"""Writes the server's announcement and its map, or an SDP with no FEC for a gateway."""
import base64
import struct

from fec_format import FecParameters
from maps import Map
from services import MCVIDEO

TMGI = bytes.fromhex('a1b2c362f210')
FEC = FecParameters(symbol_bytes=48, max_symbols=4096, buffer_ms=1000)
PAYLOAD_TYPES = {'video': 99, 'audio': 105}
# The port above each medium's is for its RTCP.
PORT_OFFSETS = {'video': 6, 'audio': 0, 'control': 3, 'repair': 5, 'maps': 9}
# Bits and packets in a second, at most.
RATES = {'video': (400000, 150), 'audio': (25000, 50)}
OVERHEAD_BYTES = 72  # of IP, UDP, RTP, SRTP and the trailer
BOUNDARY = 'next part'


class Announcer:
    def __init__(self, service, options, profile_level_id):
        self.service = service
        self.options = options
        self.profile_level_id = profile_level_id
        self.has_fec = service is MCVIDEO and not options.stream
        self.is_muxed = options.control == 'muxed'
        self.has_rates = service is MCVIDEO and not options.terse
        self.roles = [role for role, is_used in (
            ('video', service is MCVIDEO), ('audio', options.sound != 'video-line'),
            ('control', not self.is_muxed), ('repair', self.has_fec)) if is_used]
        # Nothing fixes the order of the lines.
        self.roles = self.roles + ['maps'] if self.is_muxed else ['maps'] + self.roles[::-1]

    def port(self, role):
        if role == 'audio' and self.options.sound != 'own-port':
            role = 'video'
        return self.options.port + PORT_OFFSETS[role]

    def mapping(self):
        unnamed = ['maps'] if self.options.sound == 'own-port' else ['maps', 'audio']
        lines = {role: line for line, role in enumerate(self.roles, 1) if role not in unnamed}
        return Map(TMGI, self.options.address, lines, {role: self.port(role) for role in lines})

    def sdp(self):
        lines = ['v=0', f'o=- 1 1 IN IP4 {self.options.source}', 's=-', 't=0 0']
        if self.has_rates:
            lines.append(f'a=source-filter: incl IN IP4 * {self.options.source}')
        if self.has_fec:
            oti = base64.b64encode(struct.pack('>HH', FEC.symbol_bytes, FEC.max_symbols)).decode()
            lines += ['a=FEC-declaration:0 encoding-id=1', f'a=FEC-OTI-extension:0 {oti}',
                      f'a=mbms-repair: 0 min-buffer-time={FEC.buffer_ms}']
        for role in self.roles:
            if role in PAYLOAD_TYPES:
                lines += self._media_section(role)
            elif not self.options.stream:
                lines += self._application_section(role)
        return ''.join(f'{line}\r\n' for line in lines)

    def multipart(self):
        return '\r\n'.join([
            f'Content-Type: multipart/mixed;boundary="{BOUNDARY}"', '',
            f'--{BOUNDARY}', 'Content-Type: application/sdp', 'Content-Disposition: render', '',
            self.sdp(),
            f'--{BOUNDARY}', f'Content-Type: {self.service.xml_type}', '', *self._usage_info(),
            f'--{BOUNDARY}--', ''])

    def _usage_info(self):
        return ['<?xml version="1.0" encoding="UTF-8"?>',
                f'<{self.service.xml_root} xmlns="{self.service.xml_namespace}">',
                '  <announcement>',
                f'    <TMGI>{TMGI.hex().upper()}</TMGI>',
                f'    <QCI>{67 if self.service is MCVIDEO else 65}</QCI>',
                '    <mbms-service-areas>',
                '      <mbms-service-area-id>0001</mbms-service-area-id>',
                '    </mbms-service-areas>',
                f'    <GPMS>{self.roles.index("maps") + 1}</GPMS>',
                '  </announcement>',
                '  <version>1</version>',
                f'</{self.service.xml_root}>']

    def _destination(self, role):
        if role == 'maps' or self.options.stream:
            return self.port(role), f'c=IN IP4 {self.options.address}/1'
        return 9, 'c=IN IP4 0.0.0.0'

    def _application_section(self, role):
        port, connection = self._destination(role)
        if role == 'repair':
            return [f'm=application {port} UDP/MBMS-REPAIR *', connection, 'a=FEC:0']
        return [f'm=application {port} udp {self.service.name}', connection]

    def _media_section(self, role):
        port, connection = self._destination(role)
        kinds = list(PAYLOAD_TYPES) if self.options.sound == 'video-line' else [role]
        protocol = 'RTP/SAVP' if self.options.keys else 'RTP/AVP'
        if self.has_fec and self.options.protocol == 'mbms-fec':
            protocol = f'UDP/MBMS-FEC/{protocol}'
        types = ' '.join(str(PAYLOAD_TYPES[kind]) for kind in kinds)
        lines = [f'm={role} {port} {protocol} {types}', connection]
        if self.has_rates:
            bits, packets = map(sum, zip(*(RATES[kind] for kind in kinds)))
            lines += [f'b=AS:{(bits + 8 * OVERHEAD_BYTES * packets) // 1000 + 1}', f'b=TIAS:{bits}',
                      'b=RR:0', 'b=RS:4000', f'a=maxprate:{packets}']
        for kind in kinds:
            lines += self._format_lines(kind)
        if self.is_muxed:
            lines += ['a=rtcp-mux'] if self.options.stream else ['a=rtcp-mux', 'a=rtcp:9']
        return lines + ['a=FEC:0'] * self.has_fec

    def _format_lines(self, kind):
        number = PAYLOAD_TYPES[kind]
        if kind == 'video':
            return [f'a=rtpmap:{number} H264/90000',
                    f'a=fmtp:{number} profile-level-id={self.profile_level_id};'
                    ' packetization-mode=1']
        return [f'a=rtpmap:{number} AMR-WB/16000/1',
                f'a=fmtp:{number} mode-change-capability=2; max-red=0',
                'a=ptime:20', 'a=maxptime:240']
