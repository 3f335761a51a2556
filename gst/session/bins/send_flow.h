/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* One source flow in a sending bin: from its pad through RTCP, SRTP and FEC to its port. The bin's
 * lock guards it. */
#pragma once

#include "session/bins/output_ports.h"
#include "session/rtcp/rtcp_sender.h"
#include "support/amr_packing.h"
#include "support/key_frames.h"

#include <stdatomic.h>

typedef struct SendFlowSetup {
    guint index;           /* in the bin's session */
    GstElement **encoders; /* at each depth of the flow's `repairs` */
    const OutputOps *ops;
    RtcpReportFunc *send_report;
    AdaptiveFec *adaptive; /* or NULL */
    /* From the digest of each key that has a lifetime to its count of packets, for the bin's life
     */
    GHashTable *key_uses;
} SendFlowSetup;

typedef struct SendFlow {
    Parts parts;
    Outputs outputs;
    GstMcfecBin *bin;
    McfecSession *session;
    const McfecSourceFlow *flow;
    GstPad *input;
    GstElement *counter, *rtcp; /* the second may be NULL */
    AdaptiveFec *adaptive;
    KeyFrameWatch key_frames; /* for the streaming thread */
    guint8 amr_codecs[RTP_MAX_PAYLOAD_TYPE + 1];
    gboolean is_released; /* its pad has gone, and its stream has ended */

    /* For the streaming thread: the key in use, and the packets that each has protected */
    GstElement *srtp, *srtcp;
    guint key_index;
    atomic_uint_least64_t *key_uses[MCFEC_CRYPTO_MAX_KEYS]; /* or NULL for a key with no lifetime */
} SendFlow;

/* Why a flow cannot be sent, or NULL. */
const gchar *send_flow_find_fault(const McfecSourceFlow *flow);

SendFlow *send_flow_new(GstMcfecBin *bin, const SendFlowSetup *setup);
void send_flow_retire(SendFlow *f);

/* Leaves out its encoders, which other flows may share. */
void send_flow_add_stats(const SendFlow *f, GstStructure *sum);
