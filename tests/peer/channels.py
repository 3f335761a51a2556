# SPDX-License-Identifier: LGPL-2.1-or-later
"""What a handset is to receive, whether a map or a streaming SDP has said so."""
from typing import NamedTuple, Optional

import sdp
from fec_format import FecParameters


class Channel(NamedTuple):
    """One address and port. Its role is video, audio, reports, control, repair or maps."""
    role: str
    address: str
    port: int
    flow: Optional[int] = None
    section: Optional[sdp.Section] = None
    formats: dict = {}


class Session(NamedTuple):
    channels: list
    fec: Optional[FecParameters]


def has_rtcp_mux(section):
    return 'a=rtcp-mux' in section.lines


def report_channels(channels):
    """RTCP that is not multiplexed is on the next port up (TS 26.346 8.3.1.2)."""
    taken = {(channel.address, channel.port) for channel in channels}
    return [Channel('reports', channel.address, channel.port + 1) for channel in channels
            if channel.formats and not has_rtcp_mux(channel.section)
            and (channel.address, channel.port + 1) not in taken]
