/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "frame/wire/inband.h"

#include <mcfec/receiver.h>

/* No H.264 or H.265 payload has its top bit set. */
#define SIGNATURE 0xcd4346U

enum {
    KIND_BYTES = MCFEC_INBAND_HEADER_BYTES - RTP_HEADER_BYTES,
    REPAIR_ID_BYTES = INBAND_REPAIR_HEADER_BYTES - MCFEC_INBAND_HEADER_BYTES,
};

void inband_write_header(uint8_t *packet, unsigned kind, inband_rtp rtp)
{
    packet[0] = RTP_VERSION_BITS;
    packet[1] = rtp.payload_type;
    write_be(packet + 2, 2, rtp.sequence);
    write_be(packet + 4, 4,
             (uint32_t)(rtp.time_ns / 1000 * (MCFEC_REPAIR_CLOCK_RATE / 1000) / 1000));
    write_be(packet + 8, 4, rtp.ssrc);
    write_be(packet + RTP_HEADER_BYTES, KIND_BYTES, SIGNATURE << 8 | kind);
}

void inband_write_repair(uint8_t *packet, const inband_repair *repair)
{
    uint8_t *id = packet + MCFEC_INBAND_HEADER_BYTES;

    write_be(id, 2, divide_up((uint64_t)repair->latency_ns, MCFEC_MS));
    write_be(id + 2, 2, repair->symbol_bytes);
    write_be(id + 4, 2, repair->eq.key);
    write_be(id + 6, 3, (uint32_t)repair->eq.stride << 12 | repair->eq.count);
    write_be(id + 9, 4, (uint32_t)repair->eq.first);
}

unsigned inband_open(const mcfec_packet *packet, mcfec_packet *body)
{
    mcfec_packet payload;

    if (!rtp_is_packet(packet->data, packet->bytes) || packet->data[0] & RTP_PADDING ||
        !rtp_payload(packet, &payload) || payload.bytes < KIND_BYTES ||
        read_be(payload.data, 3) != SIGNATURE)
        return 0;

    const unsigned kind = payload.data[3];
    if (kind != INBAND_REPAIR && kind != INBAND_WRAPPED)
        return 0;
    *body = *packet;
    body->data = payload.data + KIND_BYTES;
    body->bytes = payload.bytes - KIND_BYTES;
    return kind;
}

bool inband_read_repair(mcfec_packet *body, int64_t near_esi, inband_repair *repair)
{
    const uint8_t *id = body->data;

    if (body->bytes < REPAIR_ID_BYTES)
        return false;
    *repair = (inband_repair){ .latency_ns = read_be(id, 2) * MCFEC_MS,
                               .symbol_bytes = read_be(id + 2, 2),
                               .eq = { .key = (uint16_t)read_be(id + 4, 2),
                                       .stride = (uint16_t)(read_be(id + 6, 3) >> 12),
                                       .count = read_be(id + 6, 3) & MCFEC_MAX_WINDOW_SYMBOLS,
                                       .first = unwrap(read_be(id + 9, 4), 32, near_esi) } };
    body->data += REPAIR_ID_BYTES;
    body->bytes -= REPAIR_ID_BYTES;
    if (!repair->eq.stride)
        return false;
    repair->eq.density = rlc_density_of_stride(repair->eq.stride);
    return repair->latency_ns && repair->latency_ns <= MCFEC_MAX_LATENCY_NS &&
           repair->symbol_bytes >= MCFEC_MIN_SYMBOL_BYTES &&
           repair->symbol_bytes <= MCFEC_MAX_SYMBOL_BYTES;
}

bool mcfec_inband_is_repair(const uint8_t *data, size_t bytes)
{
    mcfec_packet body;

    return inband_open(&(mcfec_packet){ .data = data, .bytes = bytes }, &body) == INBAND_REPAIR;
}
