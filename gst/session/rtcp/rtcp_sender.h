/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* One flow's RTCP at a sender. The flow's RTP passes through it. It sends sender reports, ends the
 * stream with a BYE, and reads what receivers answer. */
#pragma once

#include "session/rtcp/adaptive_fec.h"

G_DECLARE_FINAL_TYPE(GstMcfecRtcpSender, gst_mcfec_rtcp_sender, GST, MCFEC_RTCP_SENDER, GstElement)

typedef void RtcpReportFunc(GstElement *bin, guint index, GstBuffer *report);

typedef struct RtcpSenderSetup {
    guint index; /* of the flow */
    const gchar *cname;
    GstElement *encrypter, *decrypter; /* for SRTCP, or NULL */
    AdaptiveFec *adaptive;             /* or NULL */
    /* Reports go among the packets of this tap, or with none to the function. */
    GstElement *mux;
    RtcpReportFunc *send;
} RtcpSenderSetup;

/* `caps` are the flow's. It takes its own references to what the setup names. */
GstElement *rtcp_sender_new(const GstCaps *caps, const RtcpSenderSetup *setup);

/* Takes a receiver's compound packet as it came off the network, in any thread. */
void rtcp_sender_take(GstElement *sender, GstBuffer *rtcp);

/* Ends the reports, with a BYE if any packet has passed. The stream's EOS does this too. */
void rtcp_sender_leave(GstElement *sender);
