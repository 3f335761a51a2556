/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Picks a sender's symbol size from its traffic.
 *
 * Small symbols waste little on padding, but the work for each byte goes with the number of symbols
 * in a budget. So a full packet is cut into as many equal symbols as keeps that number near a
 * target. A size is left at once if it is far too small, and otherwise only when it has been a poor
 * one for a long time, which doubles with each change. */
#pragma once

#include "util/util.h"

#include <mcfec/sender.h>

enum {
    SIZING_SPAN_SLICES = 8,
    SIZING_SLICES = 4 * SIZING_SPAN_SLICES,
    SIZING_SAMPLE = 256,
};

typedef struct sizing {
    const mcfec_sender_config *config;
    unsigned symbol_bytes;
    /* Traffic, as the bytes that it takes in symbols of the first size */
    int64_t slices[SIZING_SLICES];
    int64_t slice, slice_end_ns;
    int64_t span_bytes;             /* in the latest span */
    uint16_t sample[SIZING_SAMPLE]; /* the latest ADUIs' lengths */
    uint64_t packets;
    /* A review looks at the size, about once a span */
    int64_t review_ns, rest_until_ns;
    int64_t peak_bytes; /* the most in a span, since the size was last found good */
    unsigned poor_reviews, patience;
} sizing;

/* The size that a sender begins with, and never goes below. */
unsigned sizing_first_bytes(const mcfec_sender_config *config);

/* The size for a stream of this rate, with its longest ADUI or 0 if that is unknown. `plain` is a
 * valid configuration with the default size. */
unsigned sizing_for_stream(const mcfec_sender_config *plain, uint64_t bitrate, unsigned adui_bytes);

void sizing_init(sizing *s, const mcfec_sender_config *config);

/* Lets time start over. The size stays. */
void sizing_flush(sizing *s);

/* Counts a packet that is about to be sent, and returns the size for it. Unless the mtu forces one,
 * a change comes at least a budget after the last. */
unsigned sizing_add_packet(sizing *s, size_t packet_bytes, int64_t now_ns);
