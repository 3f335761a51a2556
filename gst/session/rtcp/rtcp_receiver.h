/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* One flow's RTCP at a receiver: reads sender reports and BYE and, if asked to, answers them. It is
 * an element only so as to have the pipeline's clock and state. Any thread may call it. */
#pragma once

#include "session/playout/lip_sync.h"
#include "session/rtcp/rtp_header.h"

#include <gio/gio.h>
#include <mcfec/session.h>

G_DECLARE_FINAL_TYPE(GstMcfecRtcpReceiver, gst_mcfec_rtcp_receiver, GST, MCFEC_RTCP_RECEIVER,
                     GstElement)

/* `sender` is where the last sender report came from, or NULL if that is not known. */
typedef void RtcpAnswerFunc(GstElement *bin, const McfecSourceFlow *flow, guint index,
                            GstBuffer *report, GSocketAddress *sender);

typedef struct RtcpReceiverSetup {
    McfecSession *session;
    guint index; /* of the flow */
    const gchar *cname;
    LipSyncFlow *sync;
    GstElement *monitor;
    GstElement *decrypter, *encrypter; /* for SRTCP, or NULL */
    RtcpAnswerFunc *answer;            /* or NULL to send nothing */
} RtcpReceiverSetup;

/* It takes its own references to what the setup names. */
GstElement *rtcp_receiver_new(const RtcpReceiverSetup *setup);

/* Takes a compound packet as it came off the network. */
void rtcp_receiver_take(GstElement *receiver, GstBuffer *rtcp);

/* Show it the flow's packets, if it answers: as they come off the network, as they go into the
 * jitter buffer, and as they leave that. */
void rtcp_receiver_note_unrepaired(GstElement *receiver, GstBuffer *rtp);
void rtcp_receiver_note_repaired(GstElement *receiver, const RtpHeader *header, gint clock_rate,
                                 GstClockTime arrival);
void rtcp_receiver_note_played(GstElement *receiver, GstBuffer *rtp);

/* Stops answering, with a BYE if it has ever reported (RFC 3550 clause 6.3.7). */
void rtcp_receiver_leave(GstElement *receiver);
