/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The base of the decoders. A subclass chooses the code, or names the property that does. */
#pragma once

#include "base/filter.h"
#include "base/memory_pool.h"
#include "fec/decoder_counts.h"
#include "fec/output_queue.h"
#include "fec/scheme_detector.h"

#include <mcfec/receiver.h>

typedef struct RtpArrival {
    guint32 ssrc, timestamp;
    gint64 time_ns;
} RtpArrival;

typedef struct GstMcfecDecoder {
    GstMcfecElement parent;

    mcfec_receiver_config config; /* as the properties have it: a symbol size of 0 is the default */
    mcfec_receiver_config in_use; /* the same when the receiver was made */
    guint told_symbol_bytes;      /* by the repair's caps, or 0 */
    mcfec_receiver *receiver;
    OutputQueue queues[FLOW_COUNT];
    Alarm eos_timeout;   /* set while any flow's EOS is kept back */
    gint64 stamp_ns;     /* of the latest packet out */
    gint64 delivered_ns; /* all that was due by then has gone */
    RtpArrival latest;
    GByteArray *scratch;
    MemoryPool pool;
    SchemeDetector detector;
    GstBuffer *refused; /* the first packet, until the second shows if it is of another scheme */
    gint refused_flow;

    DecoderCounts counts; /* but for those of the present receiver */
    gboolean warned;
} GstMcfecDecoder;

typedef struct GstMcfecDecoderClass {
    GstMcfecElementClass parent_class;

    const gchar *code_property;
} GstMcfecDecoderClass;

#define GST_TYPE_MCFEC_DECODER (gst_mcfec_decoder_get_type())
GType gst_mcfec_decoder_get_type(void);

/* Gives a class its properties, and request pads for more flows and for repair. The spec is an enum
 * of mcfec_scheme. */
void decoder_class_add_flows(GstMcfecDecoderClass *klass, GParamSpec *code_spec);
