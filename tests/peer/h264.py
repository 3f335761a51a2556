# SPDX-License-Identifier: LGPL-2.1-or-later
"""H.264 in RTP (RFC 6184), in the packetization modes 0 and 1."""
import base64
import itertools
import re

from refusal import require

CLOCK_RATE = 90000
SLICE, IDR_SLICE, SPS, STAP_A, FU_A = 1, 5, 7, 24, 28
FU_START, FU_END = 0x80, 0x40
BASELINE, MAIN, HIGH = 66, 77, 100
OBEYS_MAIN = 0x40
START_CODE = b'\0\0\0\1'


def type_of(unit):
    return unit[0] & 31


def is_slice(unit):
    return type_of(unit) in (SLICE, IDR_SLICE)


def starts_picture(unit):
    return is_slice(unit) and unit[1] > 127


def read_pictures(stream):
    """Splits a byte stream with one slice to a picture into lists of NAL units."""
    pictures, units = [], []
    for unit in stream.split(b'\0\0\1')[1:]:
        units.append(unit.rstrip(b'\0'))
        if is_slice(unit):
            pictures.append(units)
            units = []
    return pictures


def profile_level_id(pictures):
    return next(unit for unit in pictures[0] if type_of(unit) == SPS)[1:4].hex()


def pack(units, max_bytes):
    """Returns the payloads of one picture."""
    payloads = []
    for fits, run in itertools.groupby(units, lambda unit: len(unit) <= max_bytes):
        run = list(run)
        joined = b''.join(len(unit).to_bytes(2, 'big') + unit for unit in run)
        if not fits:
            payloads += [payload for unit in run for payload in fragments(unit, max_bytes - 2)]
        elif len(run) > 1 and len(joined) < max_bytes:
            payloads.append(bytes([max(unit[0] & 0x60 for unit in run) | STAP_A]) + joined)
        else:
            payloads += run
    return payloads


def fragments(unit, size):
    for at in range(1, len(unit), size):
        flags = FU_START * (at == 1) | FU_END * (at + size >= len(unit))
        yield bytes([unit[0] & 0xe0 | FU_A, flags | type_of(unit)]) + unit[at:at + size]


class Format:
    """An announced payload type."""
    kind = 'video'
    file_name = 'video.h264'
    clock_rate = CLOCK_RATE

    def __init__(self, parameters):
        announced = parameters.get('profile-level-id', '')
        require(re.fullmatch('[0-9a-fA-F]{6}', announced), 'RFC 6184 8.1',
                'with no profile-level-id of 6 hex digits, H.264 is Baseline at level 1.0')
        self.profile, _, self.level = bytes.fromhex(announced)
        self.mode = parameters.get('packetization-mode', '0')
        require(self.mode in ('0', '1'), 'RFC 6184 8.1', 'the packetization-mode must be 0 or 1')
        sets = parameters.get('sprop-parameter-sets', '').split(',')
        self.parameter_sets = [base64.b64decode(text) for text in sets if text]
        self._check_sps(self.parameter_sets)

    def unpack(self, packets):
        """Returns a byte stream from the first IDR picture on, and the number of its pictures."""
        units = list(self._units(packets))
        self._check_sps(units)
        kept, pictures = list(self.parameter_sets), 0
        for unit in units:
            if starts_picture(unit) and (pictures or type_of(unit) == IDR_SLICE
                                         and SPS in map(type_of, kept)):
                pictures += 1
            if pictures or not is_slice(unit):
                kept.append(unit)
        for packet, after in zip(packets, packets[1:]):
            require(not packet.marker or packet.timestamp != after.timestamp, 'RFC 6184 5.1',
                    'a marker is set within a picture')
        return b''.join(START_CODE + unit for unit in kept), pictures

    def _check_sps(self, units):
        for unit in units:
            if type_of(unit) == SPS:
                profile, constraints, level = unit[1:4]
                require(level <= self.level, 'RFC 6184 8.1',
                        f'an SPS has the level {level / 10}, over the announced {self.level / 10}')
                is_main = profile == MAIN or constraints & OBEYS_MAIN
                require(profile == self.profile or is_main and self.profile in (MAIN, HIGH),
                        'RFC 6184 8.1', f'an SPS has the profile {profile}, not {self.profile}')

    def _units(self, packets):
        payloads = (packet.payload for packet in packets)
        partial = None
        # A handset may join in the middle of a unit.
        for payload in itertools.dropwhile(
                lambda payload: type_of(payload) == FU_A and not payload[1] & FU_START, payloads):
            kind = type_of(payload)
            require(0 < kind < STAP_A or self.mode == '1' and kind in (STAP_A, FU_A),
                    'RFC 6184 5.4', f'the packetization-mode {self.mode} has no packet type {kind}')
            continues = kind == FU_A and not payload[1] & FU_START
            require(continues == (partial is not None), 'RFC 6184 5.8', 'a fragment is missing')
            if kind == FU_A:
                partial = (partial or bytes([payload[0] & 0xe0 | payload[1] & 31])) + payload[2:]
                if payload[1] & FU_END:
                    yield partial
                    partial = None
            elif kind == STAP_A:
                yield from aggregated(payload[1:])
            else:
                yield payload


def aggregated(rest):
    while rest:
        end = 2 + int.from_bytes(rest[:2], 'big')
        require(2 < end <= len(rest), 'RFC 6184 5.7.1', 'a unit overruns its STAP-A')
        yield rest[2:end]
        rest = rest[end:]
