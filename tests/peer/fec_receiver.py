# SPDX-License-Identifier: LGPL-2.1-or-later
"""Drops packets in bursts, repairs them, and checks the repair against what was dropped."""
import collections
import random
from typing import NamedTuple

import raptor
from fec_format import ENTRY_HEADER, REPAIR_HEADER, TRAILER, block_entry
from refusal import require

MEAN_BURST_PACKETS = 3
MAX_BLOCK_BYTES = 1 << 20
MISMATCH = 'TS 26.346 8.2.2', 'repair does not fit the source block, or its flow IDs'


class Source(NamedTuple):
    esi: int
    flow: int
    packet: bytes
    dropped: bool


class Repair(NamedTuple):
    esi: int
    symbols: bytes
    dropped: bool


class Block:
    def __init__(self, time):
        self.start_time = time
        self.length = None
        self.sources = []
        self.repairs = []


def bursts(share, seed):
    """Yields whether each packet is dropped."""
    draw = random.Random(seed).random
    leave = 1 / MEAN_BURST_PACKETS
    enter = leave * share / (1 - share)
    dropping = False
    while True:
        dropping = draw() >= leave if dropping else draw() < enter
        yield dropping


class FecReceiver:
    def __init__(self, parameters, flows, loss, seed, slack_ms):
        self.parameters = parameters
        self.flows = flows
        self.drops = bursts(loss, seed)
        self.slack_ms = slack_ms
        self.blocks = {}
        self.counts = collections.Counter(
            dropped=0, recovered=0, never_sent=0, fillers=0, empty_repair=0)

    def add_source(self, time, flow, datagram):
        """Returns the packet without its trailer."""
        require(len(datagram) > TRAILER.size, 'TS 26.346 8.2.2.4', 'a packet has no trailer')
        packet = datagram[:-TRAILER.size]
        number, esi = TRAILER.unpack(datagram[-TRAILER.size:])
        require(esi < self.parameters.max_symbols, 'TS 26.346 8.2.2.10a',
                f"a trailer's ESI of {esi} is over the OTI's maximum")
        source = Source(esi, flow, packet, next(self.drops))
        self.blocks.setdefault(number, Block(time)).sources.append(source)
        self.counts['dropped'] += source.dropped
        return packet

    def add_repair(self, time, datagram):
        size, max_symbols, buffer_ms = self.parameters
        symbols = datagram[REPAIR_HEADER.size:]
        require(len(datagram) >= REPAIR_HEADER.size and len(symbols) % size == 0,
                'TS 26.346 8.2.2.5', f'repair of {len(datagram)} bytes has a part of a symbol')
        number, esi, length = REPAIR_HEADER.unpack_from(datagram)
        require(length <= max_symbols, 'TS 26.346 8.2.2.10a',
                f"a block of {length} symbols is over the OTI's maximum of {max_symbols}")
        require(length * size <= MAX_BLOCK_BYTES, 'TS 26.346 8.2.2.11', 'a block is over 1 MB')
        block = self.blocks.setdefault(number, Block(time))
        if not symbols:
            self.counts['empty_repair'] += 1
            return
        require(length >= raptor.MIN_SYMBOLS, 'RFC 5053 5.7', f'a block has {length} symbols')
        require(esi >= length, 'RFC 6681 6.3.2', 'repair has the ESI of a source symbol')
        require(block.length in (None, length), 'RFC 6681 6.2.3', 'a block has two lengths')
        delay_ms = round(1000 * (time - block.start_time))
        require(buffer_ms is None or delay_ms <= buffer_ms + self.slack_ms, 'TS 26.346 8.3.1.8',
                f'repair came {delay_ms} ms into its block, and min-buffer-time is {buffer_ms}')
        block.length = length
        block.repairs.append(Repair(esi, symbols, next(self.drops)))

    def finish(self, other_flow_of=None):
        """Returns the flow and bytes of each packet that only repair has carried.

        other_flow_of gives a second reading of a packet's flow ID, for where the text has two.
        """
        found = []
        for block in self.blocks.values():
            self._check_layout(block)
            if not block.repairs:
                continue
            if other_flow_of and not self._is_consistent(block):
                block.sources = [source._replace(flow=other_flow_of(source.flow, source.packet))
                                 for source in block.sources]
            found += self._repair(block)
        self.counts['never_sent'] = len(found)
        return found

    def _entry(self, source):
        return block_entry(source.flow, source.packet, self.parameters.symbol_bytes)

    def _end(self, source):
        return source.esi + len(self._entry(source)) // self.parameters.symbol_bytes

    def _check_layout(self, block):
        end = 0
        for source in sorted(block.sources):
            require(source.esi >= end, 'TS 26.346 8.2.2.7', 'two packets overlap in their block')
            end = self._end(source)
        require(end <= (block.length or self.parameters.max_symbols), 'TS 26.346 8.2.2.10a',
                'a packet lies past the end of its block')

    def _add(self, equations, block, dropped):
        return (all(equations.add(source.esi, self._entry(source))
                    for source in block.sources if source.dropped == dropped)
                and all(equations.add(repair.esi, repair.symbols)
                        for repair in block.repairs if repair.dropped == dropped))

    def _is_consistent(self, block):
        equations = raptor.Equations(block.length, self.parameters.symbol_bytes)
        return self._add(equations, block, False) and self._add(equations, block, True)

    def _repair(self, block):
        equations = raptor.Equations(block.length, self.parameters.symbol_bytes)
        require(self._add(equations, block, dropped=False), *MISMATCH)
        if equations.solved:
            for source in block.sources:
                if source.dropped:
                    require(self._extract(equations, block, source.esi) == source, *MISMATCH)
                    self.counts['recovered'] += 1
        # Now the dropped packets too, so that every repair symbol has been checked.
        require(self._add(equations, block, dropped=True), *MISMATCH)
        return self._never_sent(equations, block) if equations.solved else []

    def _extract(self, equations, block, esi):
        size = self.parameters.symbol_bytes
        start = equations.symbols(esi, -(-ENTRY_HEADER.size // size))
        flow, length = ENTRY_HEADER.unpack_from(start)
        end = ENTRY_HEADER.size + length
        count = -(-end // size)
        require(esi + count <= block.length, *MISMATCH)
        entry = equations.symbols(esi, count)
        require(not length or not any(entry[end:]), 'TS 26.346 8.2.2.7', 'padding is not zero')
        return Source(esi, flow, entry[ENTRY_HEADER.size:end], True)

    def _never_sent(self, equations, block):
        arrived = {source.esi: source for source in block.sources}
        found, esi = [], 0
        while esi < block.length:
            source = arrived.get(esi) or self._extract(equations, block, esi)
            if not source.packet:
                # No text says how to fill a block up to Raptor's least size.
                self.counts['fillers'] += 1
            elif esi not in arrived:
                require(source.flow in self.flows, 'TS 26.346 8.3.1.9',
                        f'a block has a packet of the unknown flow {source.flow}')
                found.append((source.flow, source.packet))
            esi = self._end(source)
        return found
