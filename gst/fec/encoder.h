/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The base of the encoders. A subclass adds its code's properties. */
#pragma once

#include "base/filter.h"
#include "base/memory_pool.h"
#include "fec/repair_stream.h"
#include "fec/repair_watch.h"

#include <mcfec/sender.h>

typedef struct GstMcfecEncoder {
    GstMcfecElement parent;

    mcfec_sender_config config; /* as the properties have it */
    mcfec_sender *sender;
    RepairStream repair;
    RepairWatch watch;
    GByteArray *scratch;
    MemoryPool trailers, repairs;
    guint64 packets, bytes, repair_packets, repair_bytes, oversized, unprotected, resizes;
    gboolean said_grown, said_cramped, said_unprotected;
    gint first_flow;
    guint8 was_delta[FLOW_COUNT]; /* each flow's latest packet */
} GstMcfecEncoder;

typedef struct GstMcfecEncoderClass {
    GstMcfecElementClass parent_class;
} GstMcfecEncoderClass;

#define GST_TYPE_MCFEC_ENCODER (gst_mcfec_encoder_get_type())
GType gst_mcfec_encoder_get_type(void);

/* A setter changes the config between these two, which lock and unlock. */
mcfec_sender_config *encoder_begin_change(GstMcfecEncoder *self);
void encoder_end_change(GstMcfecEncoder *self);
