/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The base of the encoders. A subclass has the properties, and says where repair leaves. */
#pragma once

#include "base/filter.h"
#include "base/memory_pool.h"
#include "fec/repair_watch.h"

#include <mcfec/sender.h>

typedef struct GstMcfecEncoder {
    GstMcfecElement parent;

    mcfec_sender_config config; /* as the properties have it */
    mcfec_sender *sender;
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

    /* Returns the pad pair for repair, having sent the events that must come before a buffer. */
    PadPair *(*open_repair)(GstMcfecEncoder *self, PushList *out);
    /* Optional: the settings or the symbol size have changed. */
    void (*describe_repair)(GstMcfecEncoder *self);
} GstMcfecEncoderClass;

#define GST_TYPE_MCFEC_ENCODER (gst_mcfec_encoder_get_type())
GType gst_mcfec_encoder_get_type(void);

/* Installs those of encoder_properties.h that suit the framing of these defaults. */
void encoder_install_properties(GstMcfecEncoderClass *klass, const mcfec_sender_config *defaults);

/* Sends the repair that is due by this time. It wants the lock held. */
void encoder_send_repair(GstMcfecEncoder *self, gint64 until_ns, PushList *out);

/* A setter changes the config between these two, which lock and unlock. */
mcfec_sender_config *encoder_begin_change(GstMcfecEncoder *self);
void encoder_end_change(GstMcfecEncoder *self);
