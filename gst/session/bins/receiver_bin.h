/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* All of mcfecrecv and mcfecsrc but for how packets come and go: by pads, or by sockets. */
#pragma once

#include "base/alarm.h"
#include "session/bins/call_listener.h"
#include "session/bins/input_ports.h"
#include "session/bins/receive_flow.h"

typedef struct GstMcfecReceiverBin {
    GstMcfecBin parent;

    /* The bin's lock guards all of these. First, the properties. */
    gchar *group;
    gboolean reports, uses_fec, holds;
    guint latency_ms, silence_ms;
    gboolean must_restart; /* a property has changed that no flow outlasts */

    Inputs inputs;
    LipSync *lip_sync;
    /* By their indexes in the session, with NULL for those that are left out */
    GPtrArray *flows, *repairs;
    gboolean latency_has_changed; /* and the pipeline has yet to be told */
    CallListener calls;
    GstStructure *call; /* the mcfec-call message of the call that is on, or NULL */
    /* By these a call ends that nothing is heard of. */
    Alarm call_check;
    guint64 signs_of_call;
    guint quiet_checks;
} GstMcfecReceiverBin;

typedef struct GstMcfecReceiverBinClass {
    GstMcfecBinClass parent_class;

    PortOpenFunc *open_port;
    PortCloseFunc *close_port;
    RtcpAnswerFunc *answer; /* it may be called without the bin's lock */
} GstMcfecReceiverBinClass;

#define GST_TYPE_MCFEC_RECEIVER_BIN (gst_mcfec_receiver_bin_get_type())
GType gst_mcfec_receiver_bin_get_type(void);
