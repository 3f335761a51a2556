/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* What uses one scheme's repair to fill the gaps in a ledger. */
#pragma once

#include "frame/receive/rtp_packet_store.h"

typedef struct mender mender;

typedef struct mender_ops {
    size_t instance_bytes; /* of a struct that begins with mender, and starts out zero */
    bool (*init)(mender *m);
    void (*release)(mender *m);
    void (*flush)(mender *m);
    /* Optional: called once the ledger has the packet. */
    void (*add_source)(mender *m, const mcfec_packet *packet);
    mcfec_status (*add_repair)(mender *m, const mcfec_packet *packet);
} mender_ops;

struct mender {
    receiver_core *receiver;
    ledger *ledger;
};

extern const mender_ops map_mender_ops, sequenced_mender_ops;
