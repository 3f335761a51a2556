#!/usr/bin/python3 -B
# SPDX-License-Identifier: LGPL-2.1-or-later
"""A strict MCVideo and MCPTT client, written from the specifications alone.

It receives one call of a group, or with no --group one streaming session of TS 26.346. It writes
video.h264 and sound.amr, and prints its counts as JSON. At anything outside the specifications it
names the clause and exits with 1.

It drops packets that are under FEC, and each that it recovers must equal the one dropped. Those
that repair cannot bring back are put back, so that the media is whole at any loss.
"""
import argparse
import json
import pathlib
import sys
import time

import announcement
import network
import stream
from keys import read_keys
from reception import Reception
from refusal import Refusal
from services import MCVIDEO


def parse_options():
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add('file', type=pathlib.Path, help='the announcement or SDP, which need not be there yet')
    add('--group', help='the URI of the group')
    add('--bare', action='store_true', help='the announcement is only its SDP')
    add('--check', action='store_true', help='only check the file')
    add('--iface', default='lo')
    add('--keys', type=pathlib.Path)
    add('--user', help='the talker: needed with a short MKI, and checked with a long one')
    add('--loss', type=float, default=0.1, help='the share of packets to drop')
    add('--seed', type=int, default=1)
    add('--slack-ms', type=int, default=300, help='how far repair may pass min-buffer-time')
    add('--timeout', type=float, default=20, help='seconds to wait for the file, or for a packet')
    add('--output', type=pathlib.Path, default=pathlib.Path(), help='the folder for the media')
    return parser.parse_args()


def say(text):
    print(text, file=sys.stderr, flush=True)


def await_file(path, timeout):
    say(f'Waiting for {path}')
    deadline = time.monotonic() + timeout
    while not (path.exists() and path.stat().st_size):
        if time.monotonic() > deadline:
            raise TimeoutError(f'there is no {path}')
        time.sleep(0.02)
    return path.read_bytes()


def join(receiver, reception, session):
    reception.start(session)
    for channel in session.channels:
        receiver.join(channel)
    say('Joined')


def receive_until(is_done, awaited, receiver, reception, timeout):
    while not is_done():
        datagrams = receiver.read(timeout)
        if not datagrams:
            raise TimeoutError(f'no {awaited} has come')
        for datagram in datagrams:
            reception.add(datagram)


def receive_call(data, keys, options):
    bearer = (announcement.parse_bare if options.bare else announcement.parse_multipart)(data)
    if options.check:
        return None
    reception = Reception(bearer.service, bearer.source, keys, options)
    receiver = network.Receiver(options.iface)
    receiver.join(bearer.maps)
    receive_until(lambda: reception.mapping, 'map', receiver, reception, options.timeout)
    join(receiver, reception, bearer.session_of(reception.mapping))
    receive_until(lambda: reception.unmapped, 'unmap', receiver, reception, options.timeout)
    return reception


def receive_stream(data, keys, options):
    session, source = stream.parse(data.decode())
    if options.check:
        return None
    reception = Reception(MCVIDEO, source, keys, options)
    receiver = network.Receiver(options.iface)
    join(receiver, reception, session)
    receive_until(lambda: reception.senders_have_left, 'BYE', receiver, reception, options.timeout)
    while last_repair := receiver.read((session.fec.buffer_ms or 0) / 1000):
        for datagram in last_repair:
            reception.add(datagram)
    return reception


def main():
    options = parse_options()
    receive = receive_call if options.group else receive_stream
    try:
        keys = read_keys(options.keys)
        reception = receive(await_file(options.file, options.timeout), keys, options)
        if reception:
            print(json.dumps(reception.finish(options.output)))
    except Refusal as refusal:
        sys.exit(f'Refused by {refusal}')
    except OSError as error:
        sys.exit(f'Failed: {error}')


if __name__ == '__main__':
    main()
