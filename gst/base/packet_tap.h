/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* An element that shows each packet to a function, and counts what passes. Unlike a pad probe, the
 * function is known not to be running once the element has gone to READY. */
#pragma once

#include <gst/gst.h>

G_DECLARE_FINAL_TYPE(GstMcfecPacketTap, gst_mcfec_packet_tap, GST, MCFEC_PACKET_TAP, GstElement)

/* Takes the packet. Returns what is to go on, or NULL. */
typedef GstBuffer *PacketFunc(gpointer data, GstBuffer *packet);

/* With no function it only counts. */
GstElement *packet_tap_new(PacketFunc *func, gpointer data);

/* Puts a packet among the others, from any thread. It is not shown to the function. It gets the
 * time of the packet before it, so that it moves no element's time on. */
void packet_tap_insert(GstElement *tap, GstBuffer *packet);

/* Hands it a packet of another flow, as if that had come by its own pad. It is dropped if the tap's
 * own stream has yet to begin. */
void packet_tap_divert(GstElement *tap, GstBuffer *packet);

guint64 packet_tap_packets(GstElement *tap);
guint64 packet_tap_bytes(GstElement *tap);
