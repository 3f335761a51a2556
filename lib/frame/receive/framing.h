/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* What a receiver does in its own way for each framing. */
#pragma once

#include "frame/receive/receiver_core.h"

typedef struct framing_ops {
    size_t instance_bytes; /* of a struct that begins with mcfec_receiver, and starts out zero */
    bool (*open)(mcfec_receiver *receiver, const mcfec_receiver_config *config);
    void (*close)(mcfec_receiver *receiver); /* optional, and leaves the core to the caller */
    /* A source packet's trailer follows its data. Counting the result is left to the caller. */
    mcfec_status (*push_source)(mcfec_receiver *receiver, const mcfec_packet *packet);
    mcfec_status (*push_repair)(mcfec_receiver *receiver, const mcfec_packet *packet);
    bool (*pull)(mcfec_receiver *receiver, int64_t now_ns, mcfec_packet *packet);
    int64_t (*next_ns)(const mcfec_receiver *receiver);
    void (*flush)(mcfec_receiver *receiver);
} framing_ops;

struct mcfec_receiver {
    const framing_ops *framing;
    receiver_core *core;
};
