/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* What mcfecsend and mcfecsink share: all but how packets go and reports come. */
#pragma once

#include "session/bins/send_flow.h"

typedef struct GstMcfecSenderBin {
    GstMcfecBin parent;

    /* The bin's lock guards these. */
    GstElement *encoder_model; /* never linked: it holds the properties that encoders follow */
    SimulatedBearer bearer;
    AdaptiveFecSettings adaptive_settings;
    AdaptiveFec *adaptive; /* or NULL */
    /* By their indexes in the session, with NULL for those that are not built */
    GPtrArray *flows, *repairs;
    GHashTable *key_uses; /* as SendFlowSetup has it */

    gint changes;      /* atomic; odd while the children are being changed */
    GstEvent *latency; /* the latest, under the object lock */
} GstMcfecSenderBin;

typedef struct GstMcfecSenderBinClass {
    GstMcfecBinClass parent_class;

    OutputOps outputs;
    /* For a flow whose RTCP has a port of its own. It may be called without the bin's lock. */
    RtcpReportFunc *send_report;
    /* Begins to give rtcp_sender_take() what receivers answer, until the flow's port is closed. */
    void (*hear_reports)(GstMcfecBin *bin, guint index, GstElement *rtcp_sender);
} GstMcfecSenderBinClass;

#define GST_TYPE_MCFEC_SENDER_BIN (gst_mcfec_sender_bin_get_type())
GType gst_mcfec_sender_bin_get_type(void);
