# SPDX-License-Identifier: LGPL-2.1-or-later
"""Reads the SDP of a streaming session with FEC (TS 26.346 8.3.1), which has real ports."""
import re

import sdp
import sdp_rules
from channels import Channel, Session, report_channels
from refusal import require
from services import FLOW_IDS


def media_channel(section):
    require(section.media in FLOW_IDS, 'TS 26.346 8.3.1.3', f'{section} is not video or audio')
    require(section.protocol.startswith(sdp_rules.FEC_PREFIX), 'TS 26.346 8.2.2.13a',
            f'{section} has not the protocol of FEC source packets')
    require(re.fullmatch(r'broadcast \d{1,15} [01]|broadcast-mbsfn \d{1,15}',
                         section.inherited('a=mbms-mode:') or ''),
            'TS 26.346 8.3.1.5', f'{section} has no valid a=mbms-mode')
    sdp_rules.check_bandwidth(section)
    return Channel(section.media, section.multicast_address('TS 26.346 8.3.1.9'), section.port,
                   section=section, formats=sdp_rules.payload_formats(section))


def parse(text):
    """Returns the session, and its source address."""
    session, sections = sdp.parse(text)
    sdp_rules.check_attributes([session] + sections)
    source = sdp_rules.source_address(session, sections, required=True)
    repairs = [section for section in sections if section.protocol == sdp_rules.REPAIR_PROTOCOL]
    require(len(repairs) == 1 and repairs[0].media == 'application', 'TS 26.346 8.2.2.14',
            'there must be one m=application for repair')
    repair = repairs[0]
    fec, flows = sdp_rules.fec_parameters(repair), sdp_rules.flow_ids(repair)
    media = [media_channel(section) for section in sections if section is not repair]
    for channel in media:
        flow = flows.get((channel.address, channel.port))
        require(flow is not None, 'TS 26.346 8.3.1.9', f'a=mbms-flowid lacks {channel.section}')
        require(flow == FLOW_IDS[channel.role], 'TS 24.581 10.4',
                f'{channel.role} has the flow ID {flow}')
        require(sdp_rules.fec_parameters(channel.section)[:2] == fec[:2], 'TS 26.346 8.2.2.13',
                f'{channel.section} has another OTI than its repair')
    channels = media + [Channel('repair', repair.multicast_address('TS 26.346 8.3.1.2'),
                                repair.port)]
    channels += report_channels(channels)
    return Session([channel._replace(flow=flows.get((channel.address, channel.port)))
                    for channel in channels], fec), source
