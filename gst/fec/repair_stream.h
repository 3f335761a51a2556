/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* An encoder's fec_0 pad, and the events that make a stream of what leaves there. All but
 * repair_stream_start_flush() want the element's lock held. */
#pragma once

#include "base/pad_pairs.h"
#include "base/push_list.h"

typedef struct RepairStream {
    const PadPairs *flows;
    PadPair *pair;
    GstCaps *caps; /* if repair is RTP; under the pad's object lock */
    gboolean ended;
    gint flushing;
    guint32 seqnum; /* of the flows' latest segment or EOS, which ties its own to a seek */
} RepairStream;

void repair_stream_add_template(GstElementClass *klass);
void repair_stream_init(RepairStream *s, GstElement *element, const PadPairs *flows);
void repair_stream_clear(RepairStream *s);

/* Takes the caps for the buffers to come, or NULL for repair that is not RTP. */
void repair_stream_set_caps(RepairStream *s, GstCaps *caps);

/* Sends the events that must come before a buffer, unless they have been. */
void repair_stream_open(RepairStream *s, PushList *out);
void repair_stream_end(RepairStream *s, PushList *out);

/* Tells it of an event on a flow. */
void repair_stream_follow(RepairStream *s, GstEvent *event);

void repair_stream_start_flush(RepairStream *s, GstEvent *event);
void repair_stream_stop_flush(RepairStream *s, GstEvent *event, PushList *out);
void repair_stream_reset(RepairStream *s);
