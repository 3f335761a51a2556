/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Decides which packets of an in-band sender can go as they are, and puts the others in RTP.
 *
 * A quarter of all random datagrams have the first bits of RTP. A receiver would take each for a
 * stream of its own, and not keep their order. So in a flow that has shown other data, an SSRC
 * counts as RTP only once its numbers are in sequence, as in RFC 3550 appendix A.1. */
#pragma once

#include "util/ring.h"

#include <mcfec/sender.h>

enum {
    INBAND_KNOWN_SSRCS = 16
};

typedef struct inband_wrapper {
    struct {
        uint32_t ssrc;
        uint16_t sequence;
    } known[INBAND_KNOWN_SSRCS];
    unsigned known_count, oldest;
    unsigned wary_packets; /* for how many more an SSRC must prove itself */
    uint16_t sequence;     /* of the next wrapped packet */
    buffer wrapped;
} inband_wrapper;

void inband_wrapper_release(inband_wrapper *w);

/* Looks at each packet in turn. */
bool inband_wrapper_is_needed(inband_wrapper *w, const mcfec_packet *packet);

/* Turns a packet into its wrapped form, which lasts until the next call. Returns false if memory is
 * short. */
bool inband_wrapper_wrap(inband_wrapper *w, const mcfec_sender_config *config,
                         mcfec_packet *packet);
