# SPDX-License-Identifier: LGPL-2.1-or-later
"""Reads the XML part of an announcement (annex F.2 of TS 24.281 and of TS 24.379)."""
import re
from xml.etree import ElementTree

from refusal import Refusal, require

HEX = '([0-9a-fA-F]{2})+'
# The schema's order, narrowed to what the procedure asks of a first announcement. The schema has
# one <announcement> at most, and the procedure one or more.
CHILDREN = {
    'root': '(announcement )+version (anyExt )?',
    'announcement': 'TMGI QCI (frequency )?mbms-service-areas (GPMS )?(report-suspension )?'
                    '(anyExt )?',
    'mbms-service-areas': '(mbms-service-area-id )+(anyExt )?',
}
TEXTS = {
    'version': '1',
    'TMGI': '([0-9a-fA-F]{6}){1,2}',
    'QCI': r'\d+',
    'frequency': r'\d+',
    'mbms-service-area-id': HEX,
    'GPMS': r'0*[1-9]\d*',
    'report-suspension': 'true|false|0|1',
}


def check(element, name, prefix, clause):
    if name in TEXTS:
        require(re.fullmatch(TEXTS[name], (element.text or '').strip()), clause,
                f'<{name}> cannot be {element.text}')
    if name in CHILDREN:
        children = [(child, child.tag.removeprefix(prefix))
                    for child in element if child.tag.startswith(prefix)]
        names = ''.join(f'{child_name} ' for _, child_name in children)
        require(re.fullmatch(CHILDREN[name], names), clause,
                f'the {name} element has "{names}", and must have "{CHILDREN[name]}"')
        for child, child_name in children:
            check(child, child_name, prefix, clause)


def parse(service, document):
    """Returns the TMGIs, and the line number of the general purpose subchannel."""
    clause, prefix = f'{service.signalling_spec} F.2', f'{{{service.xml_namespace}}}'
    try:
        root = ElementTree.fromstring(document)
    except ElementTree.ParseError as error:
        raise Refusal(clause, f'the XML is malformed: {error}') from None
    require(root.tag == prefix + service.xml_root, clause, f'the root element is {root.tag}')
    check(root, 'root', prefix, clause)
    tmgis, lines = ([found.text for found in root.findall(f'{prefix}announcement/{prefix}{tag}')]
                    for tag in ('TMGI', 'GPMS'))
    require(len(set(tmgis)) == len(tmgis), service.announcement_clause, 'a TMGI comes twice')
    require(len(lines) == 1, service.announcement_clause, 'one bearer must have <GPMS>')
    return [bytes.fromhex(tmgi) for tmgi in tmgis], int(lines[0])
