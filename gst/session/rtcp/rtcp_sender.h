/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* One flow's RTCP in mcfecsink: sends sender reports and, if the SDP asks for them, reads those of
 * receivers. */
#pragma once

#include "session/bins/adaptive_fec.h"

#include <gio/gio.h>

typedef struct RtcpSender RtcpSender;

/* Extends the tail by an rtpsession. It is freed with the bin's elements. The steering may be NULL.
 * Returns NULL on a build error. */
RtcpSender *rtcp_sender_new(GstMcfecBin *bin, const McfecSourceFlow *flow, Steering *steering,
                            Tail *tail);

/* Has reports go among the packets that leave this tail, which has been linked. */
void rtcp_sender_mux(RtcpSender *s, const Tail *tail);

/* The flow's socket. Reports that are not muxed leave by it, and receivers answer to it. */
void rtcp_sender_use_socket(RtcpSender *s, GstMcfecBin *bin, const McfecSourceFlow *flow,
                            GSocket *socket);

/* Adds to `reports`, and raises `max-reported-loss` and `max-round-trip`. */
void rtcp_sender_add_stats(RtcpSender *s, GstStructure *sum);
