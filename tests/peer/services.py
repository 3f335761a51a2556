# SPDX-License-Identifier: LGPL-2.1-or-later
"""What differs between MCVideo and MCPTT."""
from typing import NamedTuple


class Service(NamedTuple):
    name: str
    app_name: bytes
    media_cs_id: int  # TS 33.180 E.1.3
    control_cs_id: int
    signalling_spec: str
    announcement_clause: str
    map_clause: str

    @property
    def xml_root(self):
        return f'{self.name.lower()}-mbms-usage-info'

    @property
    def xml_namespace(self):
        return f'urn:3gpp:ns:{self.name.lower()}MbmsUsage:1.0'

    @property
    def xml_type(self):
        return f'application/vnd.3gpp.{self.xml_root}+xml'


MCVIDEO = Service('MCVideo', b'MCV3', 5, 9, 'TS 24.281', 'TS 24.281 16.3.2.2', 'TS 24.581 9.3')
MCPTT = Service('MCPTT', b'MCMC', 4, 7, 'TS 24.379', 'TS 24.379 14.2.2.2', 'TS 24.380 8.4')
SERVICES = {'mcvideo': MCVIDEO, 'mcptt': MCPTT}

FLOW_IDS = {'video': 1, 'audio': 2}  # TS 24.581 10.4
