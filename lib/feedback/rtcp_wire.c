/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "feedback/rtcp_wire.h"

#include "util/rtp.h"

#include <math.h>
#include <mcfec/feedback.h>

#define LEAST_INTERVAL_S 5

enum {
    HAS_PADDING = 0x20,
    CHUNK_IS_VECTOR = 0x8000,
    RUN_IS_RECEIVED = 0x4000,
    VECTOR_BITS = 15,
    MAX_RUN = 0x3fff,
    RSI_HEADER_BYTES = 20,
    RSI_GROUP_SIZE = 12,
    RSI_GROUP_SIZE_WORDS = 2,
};

static bool take(span *rest, size_t bytes, span *part)
{
    if (!bytes || bytes > rest->bytes)
        return false;
    *part = (span){ rest->data, bytes };
    *rest = (span){ rest->data + bytes, rest->bytes - bytes };
    return true;
}

bool xr_next_block(span *rest, span *block)
{
    return rest->bytes >= 4 && take(rest, 4 * ((size_t)read_be(rest->data + 2, 2) + 1), block);
}

/* A packet gives its length as a block does. */
bool rtcp_next_packet(span *rest, span *packet)
{
    span after = *rest;

    if (!xr_next_block(&after, packet) || (packet->data[0] & 0xc0) != RTP_VERSION_BITS)
        return false;

    const size_t padding = packet->data[0] & HAS_PADDING ? packet->data[packet->bytes - 1] : 0;
    if (padding + 4 > packet->bytes)
        return false;
    packet->bytes -= padding;
    *rest = after;
    return true;
}

static void write_words(uint8_t *to, unsigned first_two, size_t bytes, uint32_t ssrc)
{
    write_be(to, 2, first_two);
    write_be(to + 2, 2, (uint32_t)(bytes / 4 - 1));
    write_be(to + 4, 4, ssrc);
}

void rtcp_write_header(uint8_t *to, unsigned type, size_t bytes, uint32_t ssrc)
{
    write_words(to, RTP_VERSION_BITS << 8 | type, bytes, ssrc);
}

/* Moves `at` past what the chunk tells of. */
static unsigned make_chunk(const sequence_set *received, uint16_t *at, uint16_t end)
{
    const unsigned left = (uint16_t)(end - *at);
    const bool first = set_has(received, *at);
    unsigned run = 1, vector = 0;

    while (run < left && run < MAX_RUN && set_has(received, *at + run) == first)
        run++;
    if (run >= VECTOR_BITS || run == left) {
        *at += run;
        return (first ? RUN_IS_RECEIVED : 0) | run;
    }
    for (unsigned i = 0; i < VECTOR_BITS && i < left; i++)
        vector |= (unsigned)set_has(received, (*at)++) << (VECTOR_BITS - 1 - i);
    return CHUNK_IS_VECTOR | vector;
}

size_t rle_write(uint8_t *to, size_t room, unsigned type, rle_range range,
                 const sequence_set *received)
{
    size_t bytes = RLE_HEADER_BYTES;

    for (uint16_t at = range.begin; at != range.end || bytes % 4; bytes += 2) {
        if (bytes + 2 > room)
            return 0;
        write_be(to + bytes, 2, at != range.end ? make_chunk(received, &at, range.end) : 0);
    }
    write_words(to, type << 8, bytes, range.ssrc);
    write_be(to + 8, 2, range.begin);
    write_be(to + 10, 2, range.end);
    return bytes;
}

rle_range rle_read_range(span block)
{
    return (rle_range){ read_be(block.data + 4, 4), (uint16_t)read_be(block.data + 8, 2),
                        (uint16_t)read_be(block.data + 10, 2), block.data[1] & 15U };
}

int rle_read(span block, sequence_set *received)
{
    const rle_range range = rle_read_range(block);
    const unsigned step = 1U << range.thinning;
    const unsigned end = range.begin + (uint16_t)(range.end - range.begin);
    const unsigned count = divide_up(end, step) - divide_up(range.begin, step);
    unsigned done = 0;

    for (size_t at = RLE_HEADER_BYTES; at < block.bytes; at += 2) {
        const unsigned chunk = read_be(block.data + at, 2);
        const bool is_vector = chunk & CHUNK_IS_VECTOR;
        const unsigned length = is_vector ? VECTOR_BITS : chunk & MAX_RUN;

        /* Only the last vector may reach past the end. */
        if (is_vector ? done == count : length > count - done)
            return -1;
        for (unsigned i = 0; received && i < length && done + i < count; i++)
            set_put(received, (uint16_t)(done + i),
                    chunk & (is_vector ? RUN_IS_RECEIVED >> i : RUN_IS_RECEIVED));
        done = (unsigned)min64(done + length, count);
    }
    return done == count ? (int)count : -1;
}

void rsi_write(uint8_t *to, uint32_t own_ssrc, uint32_t media_ssrc, uint64_t ntp_time,
               group_summary group)
{
    rtcp_write_header(to, RTCP_RSI, MCFEC_SUMMARY_BYTES, own_ssrc);
    write_be(to + 8, 4, media_ssrc);
    write_be(to + 12, 4, (uint32_t)(ntp_time >> 32));
    write_be(to + 16, 4, (uint32_t)ntp_time);
    write_be(to + 20, 2, RSI_GROUP_SIZE << 8 | RSI_GROUP_SIZE_WORDS);
    write_be(to + 22, 2, group.report_bytes);
    write_be(to + 24, 4, group.size);
}

bool rsi_read(span packet, uint32_t media_ssrc, group_summary *group)
{
    span part;

    if (!take(&packet, RSI_HEADER_BYTES, &part) || read_be(part.data + 8, 4) != media_ssrc)
        return false;
    while (packet.bytes >= 4 && take(&packet, 4 * (size_t)packet.data[1], &part)) {
        if (part.data[0] == RSI_GROUP_SIZE && part.data[1] == RSI_GROUP_SIZE_WORDS) {
            *group =
                (group_summary){ read_be(part.data + 4, 4), (uint16_t)read_be(part.data + 2, 2) };
            return true;
        }
    }
    return false;
}

double report_interval_s(group_summary group, uint64_t bitrate)
{
    return fmax(LEAST_INTERVAL_S, 8.0 * group.size * group.report_bytes / (double)bitrate);
}
