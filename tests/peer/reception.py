# SPDX-License-Identifier: LGPL-2.1-or-later
"""Takes a handset's datagrams through FEC and SRTP, to control messages and media."""
import collections

import maps
import rtp
import srtp
from channels import has_rtcp_mux
from fec_receiver import FecReceiver
from refusal import require
from sdp_rules import is_encrypted
from services import FLOW_IDS
from track import Track

# Floor and transmission control, and notifications, are the application's.
OTHER_APP_NAMES = (b'MCPT', b'MCV0', b'MCV1', b'MCV2', b'MCNC')


class Reception:
    def __init__(self, service, source, keys, options):
        self.service = service
        self.source = source
        self.keys = keys
        self.options = options
        self.mapping = None
        self.unmapped = False
        self.channels = []
        self.fec = None
        self.tracks = {}
        self.departed = set()
        self.counts = collections.Counter(maps=0, reports=0)

    def start(self, session):
        self.channels = session.channels
        for channel in self.channels:
            require(not channel.formats or 'gmk' in self.keys or not is_encrypted(channel.section),
                    'TS 33.180 7.4.2', f'{channel.section} needs a GMK')
        if session.fec:
            flows = {channel.flow for channel in self.channels} | set(FLOW_IDS.values())
            self.fec = FecReceiver(session.fec, flows, self.options.loss, self.options.seed,
                                   self.options.slack_ms)

    @property
    def senders_have_left(self):
        return self.tracks and all(track.last.ssrc in self.departed
                                   for track in self.tracks.values())

    def add(self, datagram):
        time, channel, source, data = datagram
        require(self.source in (None, source), 'TS 26.346 8.3.1.1',
                f'{channel.role} comes from {source}, and a=source-filter has {self.source}')
        if channel.role == 'repair':
            self.fec.add_repair(time, data)
        elif channel.flow is None:
            self._add_packet(channel, data)
        else:
            self._add_packet(channel, self.fec.add_source(time, channel.flow, data))

    def finish(self, folder):
        """Writes the media, and returns the counts."""
        if self.fec:
            by_flow = {channel.flow: channel for channel in self.channels}
            shares_port = FLOW_IDS['audio'] not in by_flow
            for flow, packet in self.fec.finish(self._flow_by_medium if shares_port else None):
                self._add_packet(by_flow.get(flow) or by_flow[FLOW_IDS['video']], packet)
            self.counts.update(self.fec.counts)
        for kind, track in self.tracks.items():
            data, self.counts[f'{kind}_frames'] = track.unpack()
            (folder / track.format.file_name).write_bytes(data)
        return self.counts

    def _flow_by_medium(self, flow, packet):
        """Sound on the video's port is flow 1 by TS 26.346 8.2.2.2, and 2 by TS 24.581 10.4."""
        ssrc = int.from_bytes(packet[4:8] if rtp.is_rtcp(packet) else packet[8:12], 'big')
        sound = self.tracks.get('audio')
        return FLOW_IDS['audio'] if sound and sound.last.ssrc == ssrc else flow

    def _add_packet(self, channel, packet):
        if channel.formats and not rtp.is_rtcp(packet):
            self._add_rtp(channel, packet)
            return
        require(not channel.formats or has_rtcp_mux(channel.section), 'RFC 5761 5.1.1',
                f'{channel.section} has RTCP on its port, and no a=rtcp-mux')
        require(rtp.is_rtcp(packet), 'RFC 3550 6.1', f'the port for {channel.role} has no RTCP')
        parts = rtp.parse_rtcp(self._open_rtcp(channel, packet))
        if packet[1] != rtp.APP:
            self._add_report(parts)
        for part in parts:
            if part.type == rtp.APP and part.body[4:8] not in OTHER_APP_NAMES:
                self._add_control(channel, part)

    def _add_rtp(self, channel, data):
        if 'gmk' in self.keys:
            data = srtp.unprotect_rtp(data, self.service, self.keys['gmk'], self.options.user)
        packet = rtp.parse(data)
        payload_format = channel.formats.get(packet.payload_type)
        require(payload_format, 'TS 26.346 8.3.1.3',
                f'{channel.section} lacks the payload type {packet.payload_type}')
        if payload_format.kind not in self.tracks:
            self.tracks[payload_format.kind] = Track(payload_format, channel.section)
        self.tracks[payload_format.kind].add(packet)

    def _open_rtcp(self, channel, packet):
        if channel.role == 'maps':
            kinds, clause = ['mscck'], 'TS 33.180 H.4'
        elif packet[1] == rtp.APP:
            # An unmap is subchannel control (H.4), on a subchannel that the MuSiK protects.
            kinds, clause = ['mscck', 'musik'], 'TS 33.180 H.4'
        else:
            kinds, clause = ['musik'], 'TS 33.180 9.4.3'
            require('musik' in self.keys or 'gmk' not in self.keys, clause,
                    'an encrypted call has reports, and there is no musik')
        if kinds[0] not in self.keys:
            return packet
        keys = {self.keys[kind].id: self.keys[kind] for kind in kinds if kind in self.keys}
        require(packet[-4:] in keys, clause,
                f'RTCP on the port for {channel.role} is not under the {" or the ".join(kinds)}')
        return srtp.unprotect_rtcp(packet, self.service, keys[packet[-4:]])

    def _add_report(self, parts):
        rtp.check_report(parts)
        self.counts['reports'] += parts[0].type == rtp.SENDER_REPORT
        self.departed.update(int.from_bytes(part.body[:4], 'big')
                             for part in parts if part.type == rtp.BYE)

    def _add_control(self, channel, part):
        clause = self.service.map_clause
        require(part.body[4:8] == self.service.app_name, f'{clause}.1',
                f'a control message has the name {part.body[4:8]}')
        fields = maps.parse_fields(self.service, part)
        if not self.options.group or fields.get(maps.GROUP) != self.options.group.encode():
            return
        if part.count == maps.MAP:
            require(channel.role == 'maps', f'{clause}.4',
                    'a map is not on the general purpose subchannel')
            self.counts['maps'] += 1
            mapping = maps.parse_map(self.service, fields)
            require(self.mapping in (None, mapping), f'{clause}.4', 'a repeated map differs')
            self.mapping = mapping
        elif part.count == maps.UNMAP and self.mapping:
            self.unmapped = True
