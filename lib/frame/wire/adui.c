/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "frame/wire/adui.h"

#include <string.h>

static void write_header(uint8_t *header, const mcfec_packet *packet)
{
    header[0] = packet->flow;
    write_be(header + 1, 2, (uint32_t)packet->bytes);
}

void adui_write_flat(uint8_t *adui, size_t bytes, const mcfec_packet *packet)
{
    const size_t used = ADUI_HEADER_BYTES + packet->bytes;

    write_header(adui, packet);
    if (packet->bytes)
        memcpy(adui + ADUI_HEADER_BYTES, packet->data, packet->bytes);
    memset(adui + used, 0, bytes - used);
}

void adui_write(const ring *symbols, size_t symbol_bytes, int64_t first, const mcfec_packet *packet)
{
    const uint8_t *data = packet->data;
    size_t left = packet->bytes, at = ADUI_HEADER_BYTES;
    uint8_t *symbol = ring_at(symbols, first);

    write_header(symbol, packet);
    for (; left > symbol_bytes - at; symbol = ring_at(symbols, ++first), at = 0) {
        memcpy(symbol + at, data, symbol_bytes - at);
        data += symbol_bytes - at;
        left -= symbol_bytes - at;
    }
    if (left)
        memcpy(symbol + at, data, left);
    memset(symbol + at + left, 0, symbol_bytes - at - left);
}

void adui_read(const ring *symbols, size_t symbol_bytes, int64_t first, int64_t end, uint8_t *adui)
{
    for (; first < end; first++, adui += symbol_bytes)
        memcpy(adui, ring_at(symbols, first), symbol_bytes);
}

bool adui_parse(const uint8_t *adui, size_t bytes, mcfec_packet *packet)
{
    const size_t length = adui_packet_bytes(adui), used = ADUI_HEADER_BYTES + length;

    *packet = (mcfec_packet){
        .data = adui + ADUI_HEADER_BYTES, .bytes = length, .flow = adui[0], .recovered = true
    };
    return length <= MCFEC_MAX_PACKET_BYTES && used <= bytes && all_zero(adui + used, bytes - used);
}
