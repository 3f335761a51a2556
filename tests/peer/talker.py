# SPDX-License-Identifier: LGPL-2.1-or-later
"""Turns the server's media into timed RTP payloads."""
import itertools
from typing import NamedTuple

import amr
import h264

PICTURES_A_SECOND = 25
MAX_PAYLOAD_BYTES = 700
FRAMES_IN_PACKETS = (1, 1, 3, 1, 2, 5)
SILENT_FRAMES = range(40, 60)
FRAMES_TO_A_SID = 8


class Payload(NamedTuple):
    time: float
    kind: str
    ticks: int
    marker: bool
    data: bytes


def video_payloads(pictures):
    for number, units in enumerate(pictures):
        payloads = h264.pack(units, MAX_PAYLOAD_BYTES)
        for count, data in enumerate(payloads, 1):
            yield Payload(number / PICTURES_A_SECOND, 'video',
                          number * h264.CLOCK_RATE // PICTURES_A_SECOND,
                          count == len(payloads), data)


def with_silence(frames):
    """As from an encoder with DTX, which GStreamer's is not."""
    def silent(number):
        is_sid = (number - SILENT_FRAMES.start) % FRAMES_TO_A_SID == 0
        return amr.SID_FRAME if is_sid else amr.NO_DATA_FRAME

    return [silent(number) if number in SILENT_FRAMES else frame
            for number, frame in enumerate(frames)]


def audio_payloads(frames):
    sizes, start = itertools.cycle(FRAMES_IN_PACKETS), 0
    while start < len(frames):
        # RFC 4867 4.3.2: frames with no data are not sent at either end of a packet.
        if frames[start] == amr.NO_DATA_FRAME:
            start += 1
            continue
        carried = frames[start:start + next(sizes)]
        while carried[-1] == amr.NO_DATA_FRAME:
            carried.pop()
        follows_speech = start > 0 and amr.is_speech(frames[start - 1])
        starts_spurt = amr.is_speech(carried[0]) and not follows_speech
        yield Payload((start + len(carried) - 1) * amr.FRAME_MS / 1000, 'audio',
                      start * amr.FRAME_TICKS, starts_spurt, amr.pack(carried))
        start += len(carried)
