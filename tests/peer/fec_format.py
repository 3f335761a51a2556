# SPDX-License-Identifier: LGPL-2.1-or-later
"""The packets and the source block of TS 26.346 8.2.2, which are RFC 6681's format A."""
import struct
from typing import NamedTuple, Optional

TRAILER = struct.Struct('>HH')  # block, ESI
REPAIR_HEADER = struct.Struct('>HHH')  # block, ESI, symbols in the block
ENTRY_HEADER = struct.Struct('>BH')  # flow, bytes in the packet


class FecParameters(NamedTuple):
    symbol_bytes: int
    max_symbols: int
    buffer_ms: Optional[int]


def block_entry(flow, packet, symbol_bytes):
    entry = ENTRY_HEADER.pack(flow, len(packet)) + packet
    return entry + bytes(-len(entry) % symbol_bytes)
