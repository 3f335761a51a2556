/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The base of the decoders. A subclass names the property that picks its code. */
#pragma once

#include "base/filter.h"
#include "base/memory_pool.h"
#include "fec/decoder_counts.h"
#include "fec/output_queue.h"
#include "fec/scheme_detector.h"

#include <mcfec/receiver.h>

typedef struct GstMcfecDecoder {
    GstMcfecElement parent;

    mcfec_receiver_config config; /* as the properties have it: a symbol size of 0 is the default */
    mcfec_receiver_config in_use; /* the same when the receiver was made */
    guint told_symbol_bytes;      /* by the repair's caps, or 0 */
    mcfec_receiver *receiver;
    OutputQueue queues[FLOW_COUNT];
    Alarm eos_timeout; /* set while any flow's EOS is kept back */
    gint64 stamp_ns;   /* of the latest packet out */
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

/* The spec is an enum of mcfec_scheme. */
void decoder_install_properties(GstMcfecDecoderClass *klass, GParamSpec *code_spec);
