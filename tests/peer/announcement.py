# SPDX-License-Identifier: LGPL-2.1-or-later
"""Reads a bearer announcement (TS 24.281 16.3.2.2, TS 24.379 14.2.2.2), and applies maps to it."""
import email

import sdp
import sdp_rules
import usage_info
from channels import Channel, Session, has_rtcp_mux, report_channels
from refusal import require
from services import FLOW_IDS, MCPTT, MCVIDEO, SERVICES

PATTERN_PORT = 9
EITHER_CLAUSE = f'{MCVIDEO.announcement_clause}, {MCPTT.announcement_clause}'


def parse_multipart(data):
    message = email.message_from_bytes(data)
    require(message.get_content_type() == 'multipart/mixed', EITHER_CLAUSE,
            'an announcement is a multipart body, with SDP and XML')
    require(not any(part.defects for part in message.walk()), 'RFC 2046 5.1.1',
            'the multipart body is malformed')
    types = [part.get_content_type() for part in message.get_payload()]
    parts = dict(zip(types, message.get_payload()))
    services = [service for service in SERVICES.values() if service.xml_type in parts]
    require(len(services) == 1 and types.count('application/sdp') == 1, EITHER_CLAUSE,
            'there must be one application/sdp part, and one of mbms-usage-info+xml')
    service, description = services[0], parts['application/sdp']
    require('render' in (description.get_content_disposition(), message.get_content_disposition()),
            service.announcement_clause, 'the SDP has no Content-Disposition: render')
    tmgis, line = usage_info.parse(service, parts[service.xml_type].get_payload(decode=True))
    return Announcement(service, *sdp.parse(description.get_payload(decode=True).decode()),
                        line, tmgis)


def parse_bare(data):
    """With no XML, the general purpose subchannel is the control line that has a real port."""
    session, sections = sdp.parse(data.decode())
    found = [(service, section.number) for section in sections for service in SERVICES.values()
             if section.formats == [service.name] and section.port != PATTERN_PORT]
    require(found, EITHER_CLAUSE, 'there is no general purpose subchannel')
    service, line = found[0]
    return Announcement(service, session, sections, line, None)


def role_of(section):
    if section.media != 'application':
        return section.media
    is_repair = section.protocol == sdp_rules.REPAIR_PROTOCOL or sdp_rules.is_protected(section)
    return 'repair' if is_repair else 'control'


class Announcement:
    def __init__(self, service, session, sections, maps_line, tmgis):
        self.service = service
        self.clause = service.announcement_clause
        self.tmgis = tmgis
        self.patterns = {section.number: section for section in sections}
        sdp_rules.check_attributes([session] + sections)
        if service is MCPTT:
            require(not any(line.startswith(('a=FEC', 'a=mbms-repair')) or 'UDP/MBMS-' in line
                            for section in [session] + sections for line in section.lines),
                    self.clause, 'MCPTT has no FEC')
        self.maps = self._maps_channel(self.patterns.pop(maps_line, None))
        for section in self.patterns.values():
            self._check_pattern(section)
        # TS 24.379 never refers to TS 26.346, so MCPTT is not held to its SDP.
        self.source = sdp_rules.source_address(session, sections, required=service is MCVIDEO)

    def _is_control_line(self, section):
        return (section.media, section.protocol.lower(), section.formats) == (
            'application', 'udp', [self.service.name])

    def _maps_channel(self, section):
        require(section and self._is_control_line(section) and section.port > PATTERN_PORT,
                self.clause, 'the general purpose subchannel must be '
                f'm=application PORT udp {self.service.name}, with a real port')
        return Channel('maps', section.multicast_address(self.clause), section.port)

    def _with_role(self, role):
        return [section for section in self.patterns.values() if role_of(section) == role]

    def _check_pattern(self, section):
        _, family, host = section.connection
        require(host == '0.0.0.0' if family == 'IP4' else host.endswith('.invalid'), self.clause,
                f'{section} has the address {host}, which only a map may give')
        require(section.port == PATTERN_PORT, self.clause, f'{section} must have the port 9')
        role = role_of(section)
        if role in ('control', 'repair'):
            # The announcement's clause points to TS 24.581 for a repair line, and that has only
            # the control line's form.
            require(self._is_control_line(section) or section.protocol == sdp_rules.REPAIR_PROTOCOL,
                    self.clause, f'{section} is neither for control nor for repair')
        else:
            self._check_media(section)
        if role == 'repair' or sdp_rules.is_protected(section):
            self._check_fec(section)

    def _check_media(self, section):
        main = 'video' if self.service is MCVIDEO else 'audio'
        require(section.media in (main, 'audio'), self.clause, f'{section} is not for this service')
        require(section.value('a=rtcp:') == ('9' if has_rtcp_mux(section) else None), self.clause,
                f'{section} must have both a=rtcp-mux and a=rtcp:9, or neither')
        require(section.media != main or has_rtcp_mux(section) or self._with_role('control'),
                self.clause, f'{section} has no a=rtcp-mux, and there is no line for control')
        sdp_rules.payload_formats(section)
        if self.service is MCVIDEO:
            sdp_rules.check_bandwidth(section)

    def _check_fec(self, section):
        require(section.values('a=FEC:') == ['0'], self.clause, f'{section} must have a=FEC:0')
        require(section.session.value('a=FEC-declaration:0 '), self.clause,
                'the session has no a=FEC-declaration:0')
        sdp_rules.fec_parameters(section)
        require(set(sdp_rules.flow_ids(section).values()) <= set(FLOW_IDS.values()),
                'TS 24.581 10.4', 'a=mbms-flowid has other IDs than 1 and 2')

    def session_of(self, mapping):
        clause = f'{self.service.map_clause}.3.3'
        require(self.tmgis is None or mapping.tmgi in self.tmgis, self.clause,
                f'the TMGI {mapping.tmgi.hex()} of a map has not been announced')
        require(mapping.address != self.maps.address
                or self.maps.port not in mapping.ports.values(), clause,
                'a call has the port of the general purpose subchannel')
        sections = {role: self.patterns.get(line) for role, line in mapping.lines.items()}
        for role, section in sections.items():
            require(section and role_of(section) == role, clause,
                    f'a map names line {mapping.lines[role]}, which is not for {role}')
        require('control' in sections or has_rtcp_mux(sections.get('video') or sections['audio']),
                clause, 'a map has no control line, and its media no a=rtcp-mux')
        channels = [self._channel(role, section, mapping) for role, section in sections.items()]
        require(('repair' in sections) == any(channel.flow for channel in channels), clause,
                'a map must have a repair line if its media has a=FEC, and only then')
        fec = sdp_rules.fec_parameters(sections['repair']) if 'repair' in sections else None
        return Session(channels + report_channels(channels), fec)

    def _channel(self, role, section, mapping):
        channel = Channel(role, mapping.address, mapping.ports[role], section=section)
        if role not in FLOW_IDS:
            return channel
        formats = sdp_rules.payload_formats(section)
        if 'audio' not in mapping.lines:
            # Sound is on the video's port. No text says which line then describes it.
            for audio in self._with_role('audio'):
                formats = sdp_rules.payload_formats(audio) | formats
        flow = FLOW_IDS[role] if sdp_rules.is_protected(section) else None
        return channel._replace(flow=flow, formats=formats)
