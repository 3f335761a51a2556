#!/usr/bin/python3 -B
# SPDX-License-Identifier: LGPL-2.1-or-later
"""An MCVideo and MCPTT server with one talker, written from the specifications alone.

It announces a bearer, sends one call, and prints its counts as JSON. With --video the call is
MCVideo with Raptor repair, and else MCPTT. It uses 20 ports from --port up.
"""
import argparse
import functools
import json
import pathlib
import time

import amr
import h264
import talker
from announcer import Announcer
from keys import read_keys
from services import MCPTT, MCVIDEO
from transmission import Transmission

BLOCK_SECONDS = 0.3
LATE_BLOCK_SECONDS = 1.6
REPEAT_SECONDS = 0.5  # of maps and of sender reports
PAUSE_SECONDS = 0.2  # before the media, and before each unmap
UNMAPS = 3


def parse_options():
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add('file', type=pathlib.Path, help='where to write the announcement')
    add('--video', type=pathlib.Path, help='H.264 at 25 pictures a second, each one slice, no B')
    add('--audio', type=pathlib.Path, required=True, help='AMR-WB, of which 400 ms become silence')
    add('--group', default='sip:group@example.org')
    add('--address', default='239.1.2.3')
    add('--port', type=int, default=5000)
    add('--source', default='127.0.0.1')
    add('--iface', default='lo')
    add('--hold', type=pathlib.Path, metavar='FILE', help='send only maps until this file is there')
    add('--bare', action='store_true', help='write only the SDP')
    add('--terse', action='store_true', help='leave out the lines that only TS 26.346 asks for')
    add('--protocol', choices=['rtp', 'mbms-fec'], default='rtp', help='of media under FEC')
    add('--control', choices=['muxed', 'own-port'], default='muxed')
    add('--sound', choices=['own-port', 'video-port', 'video-line'], default='own-port',
        help="on the video's port, it has a line of its own or a payload type in the video's")
    add('--keys', type=pathlib.Path)
    add('--user', default='sip:talker@example.org')
    add('--short-mki', action='store_true')
    add('--omit', type=float, default=0.15, help='the share of packets that only repair carries')
    add('--seed', type=int, default=1)
    add('--fault', choices=['repair', 'late-repair', 'flow-ids', 'report-key'],
        help='a departure from the specifications, for a handset to find')
    add('--check', action='store_true', help='only write the file')
    add('--stream', action='store_true', help='for a gateway: real ports, and no FEC or maps')
    add('--feed', type=int, nargs=2, metavar=('VIDEO-PORT', 'AUDIO-PORT'),
        help="with --stream: the gateway's ports on the source's address")
    options = parser.parse_args()
    if not options.video and (options.sound != 'own-port' or options.stream):
        parser.error('--sound and --stream need --video')
    if options.feed and not options.stream:
        parser.error('--feed needs --stream')
    return options


def write_atomically(path, text):
    partial = path.with_name(path.name + '.part')
    partial.write_bytes(text.encode())
    partial.replace(path)


def times(period, end):
    """Every period up to the end, and the end itself."""
    return [period * i for i in range(1, int(end / period) + 1) if period * i < end] + [end]


def schedule(transmission, payloads, options):
    """Returns what to do when. Actions of the same time stay in the order that they are added."""
    start_time, end = time.time(), max(payload.time for payload in payloads)
    actions = [(payload.time, functools.partial(transmission.send_payload, payload))
               for payload in payloads]
    for seconds in [0] + times(REPEAT_SECONDS, end):
        for kind in sorted({payload.kind for payload in payloads}):
            actions.append((seconds, functools.partial(transmission.send_report, kind, start_time,
                                                       seconds, options.stream and seconds == end)))
    if not options.stream:
        block_seconds = LATE_BLOCK_SECONDS if options.fault == 'late-repair' else BLOCK_SECONDS
        actions += [(seconds, transmission.send_repair) for seconds in times(block_seconds, end)]
        actions += [(seconds, transmission.send_maps) for seconds in times(REPEAT_SECONDS, end)]
        actions += [(end + PAUSE_SECONDS * (i + 1), transmission.send_unmap) for i in range(UNMAPS)]
    return sorted(actions, key=lambda action: action[0])


def await_listeners(transmission, hold):
    is_released = False
    while not is_released:
        is_released = not hold or hold.exists()
        transmission.send_maps()
        time.sleep(PAUSE_SECONDS if is_released else PAUSE_SECONDS / 4)


def main():
    options = parse_options()
    pictures = h264.read_pictures(options.video.read_bytes()) if options.video else []
    frames = talker.with_silence(amr.read_frames(options.audio.read_bytes()))
    announcer = Announcer(MCVIDEO if pictures else MCPTT, options,
                          pictures and h264.profile_level_id(pictures))
    is_bare = options.bare or options.stream
    write_atomically(options.file, announcer.sdp() if is_bare else announcer.multipart())
    if options.check:
        return

    transmission = Transmission(announcer, read_keys(options.keys), options)
    payloads = [*talker.video_payloads(pictures), *talker.audio_payloads(frames)]
    if not options.stream:
        await_listeners(transmission, options.hold)
    start = time.monotonic()
    for seconds, action in schedule(transmission, payloads, options):
        time.sleep(max(0, start + seconds - time.monotonic()))
        action()
    print(json.dumps({'video_frames': len(pictures),
                      'audio_frames': sum(map(amr.is_speech, frames)),
                      'sid_frames': frames.count(amr.SID_FRAME),
                      'omitted': transmission.fec.omitted if transmission.fec else 0}))


if __name__ == '__main__':
    main()
