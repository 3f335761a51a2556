/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The RTCP that feedback is made of: XR with run lengths of loss (RFC 3611 clause 4.1, RFC 5725),
 * and RSI with a group's size (RFC 5760 clause 7.1.12). */
#pragma once

#include "util/util.h"

enum {
    RTCP_XR = 207,
    RTCP_RSI = 209,
    XR_HEADER_BYTES = 8,
    XR_LOSS = 1,
    XR_LOSS_AFTER_REPAIR = 10,
    RLE_HEADER_BYTES = 12,
    RLE_MAX_BYTES = 512,
    SEQUENCE_NUMBERS = 1 << 16,
};

typedef struct span {
    const uint8_t *data;
    size_t bytes;
} span;

/* Takes the first packet off a compound one, without its padding, or the first block off a run of
 * XR blocks. Both return false, and leave `rest`, if that is empty or malformed. */
bool rtcp_next_packet(span *rest, span *packet);
bool xr_next_block(span *rest, span *block);

void rtcp_write_header(uint8_t *to, unsigned type, size_t bytes, uint32_t ssrc);

/* A bit for each sequence number. */
typedef struct sequence_set {
    uint8_t bits[SEQUENCE_NUMBERS / 8];
} sequence_set;

static inline bool set_has(const sequence_set *set, uint16_t number)
{
    return set->bits[number / 8] >> number % 8 & 1;
}

static inline void set_put(sequence_set *set, uint16_t number, bool is_in)
{
    set->bits[number / 8] =
        (uint8_t)((set->bits[number / 8] & ~(1U << number % 8)) | (unsigned)is_in << number % 8);
}

typedef struct rle_range {
    uint32_t ssrc;
    uint16_t begin, end;
    unsigned thinning; /* only multiples of 2 to this power are told of */
} rle_range;

/* With no thinning. Returns the block's length, or 0 if it needs more room. */
size_t rle_write(uint8_t *to, size_t room, unsigned type, rle_range range,
                 const sequence_set *received);

/* Both want a block of RLE_HEADER_BYTES or more. The second numbers the packets that it tells of
 * from 0, and returns how many they are, or -1 if the chunks do not fit the range. With no set it
 * only checks that. */
rle_range rle_read_range(span block);
int rle_read(span block, sequence_set *received);

typedef struct group_summary {
    uint32_t size;         /* how many report */
    uint16_t report_bytes; /* on average, with IP and UDP headers */
} group_summary;

/* Of MCFEC_SUMMARY_BYTES. */
void rsi_write(uint8_t *to, uint32_t own_ssrc, uint32_t media_ssrc, uint64_t ntp_time,
               group_summary group);

/* Returns false if the packet gives no size, or is on another SSRC. */
bool rsi_read(span packet, uint32_t media_ssrc, group_summary *group);

/* The mean time between one receiver's reports (RFC 3550 clause 6.2). */
double report_interval_s(group_summary group, uint64_t bitrate);
