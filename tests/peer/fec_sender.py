# SPDX-License-Identifier: LGPL-2.1-or-later
"""Adds trailers and repair to the server's packets, and leaves some of those packets out."""
import random

import raptor
from fec_format import REPAIR_HEADER, TRAILER, block_entry

SYMBOLS_IN_A_PACKET = 8
SPARE_PACKETS = 3
BLOCKS_TO_ONE_WITHOUT_REPAIR = 4


class FecSender:
    def __init__(self, parameters, omitted_share, seed):
        self.symbol_bytes = parameters.symbol_bytes
        self.omitted_share = omitted_share
        self.random = random.Random(seed)
        self.blocks = 0
        self.symbols = 0
        self.entries = []
        self.omitted = 0

    @property
    def _has_repair(self):
        """TS 26.346 8.2.2.1 lets a sender protect only some blocks."""
        return self.blocks % BLOCKS_TO_ONE_WITHOUT_REPAIR != 1

    def protect(self, flow, packet, may_omit=True):
        """Returns the packet with its trailer, or None if only repair is to carry it."""
        entry = block_entry(flow, packet, self.symbol_bytes)
        omit = may_omit and self._has_repair and self.random.random() < self.omitted_share
        esi = self.symbols
        self.entries.append((esi, entry, omit))
        self.symbols += len(entry) // self.symbol_bytes
        self.omitted += omit
        return None if omit else packet + TRAILER.pack(self.blocks, esi)

    def end_block(self):
        """Returns the repair packets. The first has no symbol, as TS 26.346 8.2.2.5 allows."""
        if self.symbols < raptor.MIN_SYMBOLS:
            return []
        packets = [REPAIR_HEADER.pack(self.blocks, self.symbols, self.symbols)]
        if self._has_repair:
            packets += self._enough_repair()
        self.blocks += 1
        self.symbols = 0
        self.entries = []
        return packets

    def _enough_repair(self):
        encoder, receiver = (raptor.Equations(self.symbols, self.symbol_bytes) for _ in range(2))
        for esi, entry, omitted in self.entries:
            encoder.add(esi, entry)
            if not omitted:
                receiver.add(esi, entry)
        esi, spare = self.symbols, 0
        while spare < SPARE_PACKETS:
            spare += receiver.solved
            symbols = encoder.symbols(esi, SYMBOLS_IN_A_PACKET)
            receiver.add(esi, symbols)
            yield REPAIR_HEADER.pack(self.blocks, esi, self.symbols) + symbols
            esi += SYMBOLS_IN_A_PACKET
