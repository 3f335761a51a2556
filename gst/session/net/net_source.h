/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Where packets enter a receiving bin: a live source with a pad for each port. It stamps each
 * packet with the running time at which it came. It has no thread, so others push for it. */
#pragma once

#include <gst/gst.h>

G_DECLARE_FINAL_TYPE(GstMcfecNetSource, gst_mcfec_net_source, GST, MCFEC_NET_SOURCE, GstElement)

GstElement *net_source_new(void);

/* Returns a pad that the element owns. Remove it with gst_element_remove_pad(). */
GstPad *net_source_add_pad(GstElement *source, GstCaps *caps);

/* Sends the first events of the pads that have not, once they are linked and playing. */
void net_source_begin_streams(GstElement *source);

/* Takes the packet, from any thread that has a reference to the pad. Whatever goes wrong further
 * on, the network goes on, so there is no result. The packet arrived `waited` ago. */
void net_source_push(GstPad *pad, GstBuffer *packet, GstClockTime waited);

void net_source_end_stream(GstPad *pad);
