/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The events with which a source of packets begins. */
#pragma once

#include <gst/gst.h>

/* A new stream, its caps, and a segment in which timestamps are running time. */
static inline void pad_begin_stream(GstPad *pad, GstCaps *caps)
{
    g_autofree gchar *id = g_uuid_string_random();
    GstEvent *start = gst_event_new_stream_start(id);
    GstSegment segment;

    gst_event_set_group_id(start, gst_util_group_id_next());
    gst_segment_init(&segment, GST_FORMAT_TIME);
    gst_pad_push_event(pad, start);
    gst_pad_push_event(pad, gst_event_new_caps(caps));
    gst_pad_push_event(pad, gst_event_new_segment(&segment));
}
