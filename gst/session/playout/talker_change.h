/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Starts an rtpjitterbuffer afresh for each talker, at the talker's first packet.
 *
 * Left to itself it takes a new SSRC for a jump in the old one's numbers, and holds or drops the
 * first packets until five have come in a row. It also drops what precedes the first packet to
 * come, so a key frame whose start is lost would be recovered in vain. */
#pragma once

#include "session/sdp/flows.h"

/* Watches the jitterbuffer, for as long as that lasts. Nothing that it holds is lost. */
void handover_watch(GstElement *jitterbuffer, const McfecSourceFlow *flow, guint latency_ms);
