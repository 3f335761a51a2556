/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The base of the encoders that take several flows, and send repair on a pad of its own. A subclass
 * adds its code's properties. */
#pragma once

#include "fec/encoder.h"
#include "fec/repair_stream.h"

typedef struct GstMcfecFlowEncoder {
    GstMcfecEncoder parent;

    RepairStream repair;
} GstMcfecFlowEncoder;

typedef GstMcfecEncoderClass GstMcfecFlowEncoderClass;

#define GST_TYPE_MCFEC_FLOW_ENCODER (gst_mcfec_flow_encoder_get_type())
GType gst_mcfec_flow_encoder_get_type(void);
