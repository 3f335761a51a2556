/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Request pads whose names end with the index of a flow. */
#pragma once

#include <gst/gst.h>

/* The number at the end of a pad's name. */
guint numbered_pad_index(GstPad *pad);

/* The name for a new pad: the one asked for, or else the template's first that is free. Returns
 * NULL if the one asked for is taken, or does not fit the template. */
gchar *numbered_pad_choose_name(GstElement *element, GstPadTemplate *templ, const gchar *asked);

/* Pushes on the element's `rtcp_src_INDEX`, if it has been requested: the packet, which
 * stays the caller's, or with none an EOS. Any thread may call it. */
void numbered_pad_push_rtcp(GstElement *element, guint index, GstBuffer *packet);

/* A pad that is no ghost, and has yet to be added. */
GstPad *numbered_pad_new(GstPadTemplate *templ, const gchar *name);
