/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The ADUI of RFC 6363: flow ID, length, the packet, and zeros up to a whole number of symbols. */
#pragma once

#include "util/ring.h"

enum {
    ADUI_HEADER_BYTES = 3
};

static inline int64_t adui_symbols(size_t packet_bytes, size_t symbol_bytes)
{
    const uint32_t padded = (uint32_t)(ADUI_HEADER_BYTES + packet_bytes + symbol_bytes - 1);

    return padded / (uint32_t)symbol_bytes;
}

static inline size_t adui_packet_bytes(const uint8_t *adui)
{
    return read_be(adui + 1, 2);
}

/* To and from a ring with a symbol in each item. */
void adui_write(const ring *symbols, size_t symbol_bytes, int64_t first,
                const mcfec_packet *packet);
void adui_read(const ring *symbols, size_t symbol_bytes, int64_t first, int64_t end, uint8_t *adui);

void adui_write_flat(uint8_t *adui, size_t bytes, const mcfec_packet *packet);

/* Finds the packet in a solved ADUI. Returns false if its length or padding is impossible. */
bool adui_parse(const uint8_t *adui, size_t bytes, mcfec_packet *packet);
