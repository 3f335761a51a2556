/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* What a scheme provides to recover packets that have trailers. It keeps the symbols of one
 * numbering. A source packet's trailer follows its data. */
#pragma once

#include "frame/receive/receiver_core.h"

typedef struct trailer_recovery trailer_recovery;

typedef struct trailer_recovery_ops {
    size_t instance_bytes; /* of a struct that begins with trailer_recovery, and starts out zero */
    size_t trailer_bytes;
    numbering numbering;

    bool (*init)(trailer_recovery *t);
    void (*release)(trailer_recovery *t);
    /* Forgets everything, and goes on from this place. */
    void (*reset)(trailer_recovery *t, int64_t place);
    /* Forgets the symbols that came before this time, and all that was solved with them. */
    void (*forget)(trailer_recovery *t, int64_t before_ns);
    /* Find a packet's own place, or that which it repairs. They return false if it is malformed. */
    bool (*place_source)(trailer_recovery *t, const mcfec_packet *p, int64_t near, extent *place);
    bool (*place_repair)(trailer_recovery *t, const mcfec_packet *p, int64_t near, extent *place);
    /* Takes a packet that overlaps a recent one for a sign of larger symbols, unless repair has
     * shown their size. That changes the end of its place. */
    void (*fit_source)(trailer_recovery *t, const mcfec_packet *p, extent *place);
    /* Whether another packet was received in this one's place. */
    bool (*conflicts)(trailer_recovery *t, const mcfec_packet *p, extent place);
    /* Both deliver what the packet lets them recover. */
    void (*add_source)(trailer_recovery *t, const mcfec_packet *p, extent place);
    mcfec_status (*add_repair)(trailer_recovery *t, const mcfec_packet *p, extent place);
    /* Only for a scheme that sets withheld_until_ns, when that has come. */
    void (*stop_withholding)(trailer_recovery *t);
} trailer_recovery_ops;

struct trailer_recovery {
    mcfec_receiver *receiver;
};

extern const trailer_recovery_ops rlc_recovery_ops, rs_recovery_ops, raptor_recovery_ops;
