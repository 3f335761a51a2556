/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* What both bins need to put RTCP through an rtpsession, and among a flow's packets. */
#pragma once

#include "session/sdp/flows.h"

typedef enum RtcpFeed {
    FEED_RTCP,
    FEED_RTP,
} RtcpFeed;

/* Whether a packet on a flow's own port is RTCP (RFC 5761 clause 4). */
gboolean rtcp_is_muxed_packet(GstBuffer *packet, const McfecSourceFlow *flow);

gboolean rtcp_has_bye(GstBuffer *compound);

/* Adds to the end of the compound packet that a probe has. Nothing may follow a BYE. */
void rtcp_append(GstPadProbeInfo *info, const guint8 *packet, gsize size);

/* Gives a packet to a sink pad from any thread, whether or not the pad is linked. Takes the
 * packet. A failure is not for the caller's stream to suffer, and is not told. */
void rtcp_feed(GstPad *sink, RtcpFeed kind, GstBuffer *packet);

/* Gives an rtpsession the flow's clock rates, and our name. */
void rtcp_prepare_session(GstElement *session, const McfecSourceFlow *flow, const gchar *cname);

/* Requests its recv_rtcp_sink, guarded against stubs of packets and against endless new SSRCs. */
GstPad *rtcp_open_intake(GstElement *session);

/* A property of one of an rtpsession's sources, `stats` or `sdes`, or NULL if it is gone. */
GstStructure *rtcp_ask_source(GstElement *session, guint ssrc, const gchar *property);

/* For the request-pt-map signal, with the flow as its data. */
GstCaps *rtcp_map_payload_type(GstElement *element, guint type, gpointer flow);
