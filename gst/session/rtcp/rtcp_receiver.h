/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* One flow's RTCP in mcfecsrc: reads sender reports and, if asked to, answers them. */
#pragma once

#include "session/bins/bin.h"
#include "session/playout/lip_sync.h"

#include <gio/gio.h>

typedef struct RtcpReceiver RtcpReceiver;

/* Adds its elements to the bin. It is freed with them. Returns NULL on a build error. */
RtcpReceiver *rtcp_receiver_new(GstMcfecBin *bin, const McfecSourceFlow *flow, Lane *lane,
                                gboolean answers);

/* Links a udpsrc for the RTCP's own port. */
void rtcp_receiver_listen(RtcpReceiver *r, GstElement *udpsrc);

/* For RTCP that came among other packets. It does not take the packet. */
void rtcp_receiver_take(RtcpReceiver *r, GstBuffer *rtcp);

/* Shows it a packet of the flow, to report on. */
void rtcp_receiver_observe(RtcpReceiver *r, GstBuffer *rtp);

/* The flow before its FEC and after its jitterbuffer, in case the SDP asks for losses. */
void rtcp_receiver_watch_losses(RtcpReceiver *r, const Tail *arrivals, const Tail *played);

/* Answers leave by the socket at which the sender's reports arrive, unless the SDP sends them to an
 * address of the other IP version. */
void rtcp_receiver_answer_from(RtcpReceiver *r, GSocket *socket);
