# SPDX-License-Identifier: LGPL-2.1-or-later
"""What TS 26.346 and the codec specifications ask of any SDP for a bearer."""
import base64
import re

import amr
import h264
import raptor
from fec_format import FecParameters
from refusal import Refusal, require

REPAIR_PROTOCOL = 'UDP/MBMS-REPAIR'
FEC_PREFIX = 'UDP/MBMS-FEC/'
FOREIGN_ATTRIBUTES = (
    ('a=(x-)?mcfec', 'RFC 4566 5.13', 'is private to one product'),
    ('a=(fec-source-flow|fec-repair-flow|repair-window|group:FEC)', 'TS 26.346 8.2.2.13',
     "is the IETF's signalling of FEC"),
    ('a=crypto', 'TS 33.180 7.4.2', 'has a key, where keys come from the GMK'),
)
MAX_PACKET_MS = 240


def check_attributes(sections):
    for line in (line for section in sections for line in section.lines):
        for pattern, clause, reason in FOREIGN_ATTRIBUTES:
            require(not re.match(pattern, line), clause, f'{line.partition(":")[0]} {reason}')


def source_address(session, sections, required):
    clause, prefix = 'TS 26.346 8.3.1.1', 'a=source-filter:'
    filters = session.values(prefix)
    require(not any(section.values(prefix) for section in sections), clause,
            'a=source-filter belongs to the session')
    if not filters and not required:
        return None
    match = len(filters) == 1 and re.fullmatch(r'incl IN IP[46] \* (\S+)', filters[0])
    require(match, clause, 'there must be one a=source-filter, which includes one source for *')
    require(match[1] not in ('0.0.0.0', '::'), clause, 'a=source-filter names no address')
    return match[1]


def check_bandwidth(section):
    clause = 'TS 26.346 8.3.1.7'
    # The clause puts b=AS in each section, and its examples only in the session's part.
    require(section.number_of('b=AS:') or section.session.number_of('b=AS:'), clause,
            f'{section} has no b=AS')
    for prefix in 'b=TIAS:', 'a=maxprate:':
        require(section.number_of(prefix), clause, f'{section} has no {prefix[:-1]}')
    require(section.number_of('b=RR:') == 0, clause, f'{section} has no b=RR:0')
    require(section.number_of('b=RS:') is not None, clause, f'{section} has no b=RS')


def is_protected(section):
    return section.value('a=FEC:') is not None


def is_encrypted(section):
    return section.protocol.endswith('/SAVP')


def payload_formats(section):
    """Returns the format of each payload type."""
    require(section.protocol.removeprefix(FEC_PREFIX) in ('RTP/AVP', 'RTP/SAVP'),
            'TS 26.346 8.2.2.13a', f'{section} has an unknown protocol')
    require(is_protected(section) or not section.protocol.startswith(FEC_PREFIX),
            'TS 26.346 8.2.2.13a', f'{section} has no a=FEC')
    require(section.formats and all(map(str.isdigit, section.formats)), 'RFC 4566 5.14',
            f'{section} must list payload types')
    return {int(number): payload_format(section, number) for number in section.formats}


def payload_format(section, number):
    encoding = section.value(f'a=rtpmap:{number} ')
    require(encoding, 'TS 26.346 8.3.1.3', f'the payload type {number} has no a=rtpmap')
    pairs = (pair.partition('=') for pair in (section.value(f'a=fmtp:{number} ') or '').split(';'))
    parameters = {name.strip().lower(): value.strip() for name, _, value in pairs}
    if encoding.upper() == 'H264/90000' and section.media == 'video':
        return h264.Format(parameters)
    if encoding.upper() in ('AMR-WB/16000', 'AMR-WB/16000/1'):
        max_packet_ms = min(section.number_of('a=maxptime:') or MAX_PACKET_MS, MAX_PACKET_MS)
        return amr.Format(parameters, max_packet_ms)
    clause = 'TS 26.281 4.1.1' if section.media == 'video' else 'TS 26.179 4.1.1'
    raise Refusal(clause, f'a client need not have the codec {encoding}')


def fec_parameters(section):
    """Follows the section's a=FEC. A declaration of its own wins over the session's."""
    references = section.values('a=FEC:')
    require(len(references) == 1, 'TS 26.346 8.2.2.14', f'{section} must have one a=FEC')
    reference = references[0]
    prefix = f'a=FEC-declaration:{reference} '
    lines = section.lines + section.session.lines + ['']
    place = next((i for i, line in enumerate(lines) if line.startswith(prefix)), None)
    require(place is not None, 'TS 26.346 7.3.2.8', f'a=FEC:{reference} has no a=FEC-declaration')
    require(re.fullmatch(r'encoding-id=1(; ?instance-id=\d+)?', lines[place][len(prefix):]),
            'TS 26.346 8.2.2.0', f'{lines[place]} is not Raptor, which has the encoding ID 1')
    name, _, text = lines[place + 1].partition(' ')
    require(name == f'a=FEC-OTI-extension:{reference}', 'TS 26.346 8.3.1.8',
            'a=FEC-OTI-extension must come straight after its a=FEC-declaration')
    require(re.fullmatch('[A-Za-z0-9+/]{6}==', text), 'TS 26.346 8.2.2.10a',
            'the OTI must be 4 bytes in base64')
    symbol_bytes, max_symbols = divmod(int.from_bytes(base64.b64decode(text), 'big'), 1 << 16)
    require(symbol_bytes and raptor.MIN_SYMBOLS <= max_symbols <= raptor.MAX_SYMBOLS,
            'RFC 6681 6.2.1.2', f'the OTI has blocks of {max_symbols} symbols of {symbol_bytes}')
    return FecParameters(symbol_bytes, max_symbols, buffer_ms(section, reference))


def buffer_ms(section, reference):
    lines = section.values('a=mbms-repair:') + section.session.values('a=mbms-repair:')
    if not lines:
        return None
    found = (re.fullmatch(rf'{re.escape(reference)} (?:.* )?min-buffer-time=(\d{{1,8}})(?: .*)?',
                          line) for line in lines)
    match = next(filter(None, found), None)
    require(match, 'TS 26.346 8.3.1.8', f'a=mbms-repair has no min-buffer-time for {reference}')
    return int(match[1])


def flow_ids(section):
    """Returns the ID of each address and port in a=mbms-flowid."""
    flows = {}
    for line in section.values('a=mbms-flowid:'):
        for text in line.split(','):
            match = re.fullmatch(r'\s*(\d{1,3})=([0-9a-fA-F.:]+)/(\d{1,5})', text)
            require(match and int(match[1]) < 256 and int(match[1]) not in flows.values(),
                    'TS 26.346 8.3.1.9', f'a=mbms-flowid cannot have {text}')
            flows[match[2], int(match[3])] = int(match[1])
    return flows
