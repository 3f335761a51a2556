/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "fec/repair_stream.h"

#define REPAIR_TYPE "application/x-fec-repair"

/* Most repair is not RTP, but rtpbin's FEC pads link to nothing else. */
static GstStaticPadTemplate repair_template = GST_STATIC_PAD_TEMPLATE(
    "fec_0", GST_PAD_SRC, GST_PAD_ALWAYS, GST_STATIC_CAPS(REPAIR_TYPE "; application/x-rtp"));

void repair_stream_add_template(GstElementClass *klass)
{
    gst_element_class_add_static_pad_template(klass, &repair_template);
}

/* Repair goes by its own name, unless downstream takes only some other of the template's caps. */
static GstCaps *choose_caps(GstPad *pad)
{
    const RepairStream *s = gst_pad_get_element_private(pad);

    GST_OBJECT_LOCK(pad);
    GstCaps *rtp = s->caps ? gst_caps_ref(s->caps) : NULL;
    GST_OBJECT_UNLOCK(pad);
    if (rtp)
        return rtp;

    g_autoptr(GstCaps) own = gst_caps_new_empty_simple(REPAIR_TYPE);

    if (gst_pad_peer_query_accept_caps(pad, own))
        return g_steal_pointer(&own);

    g_autoptr(GstCaps) allowed = gst_pad_get_allowed_caps(pad);
    if (!allowed || gst_caps_is_empty(allowed))
        return g_steal_pointer(&own);
    return gst_caps_fixate(g_steal_pointer(&allowed));
}

static void negotiate(GstPad *pad)
{
    gst_pad_check_reconfigure(pad);

    g_autoptr(GstCaps) caps = choose_caps(pad), current = gst_pad_get_current_caps(pad);
    if (!current || !gst_caps_is_equal(caps, current))
        gst_pad_push_event(pad, gst_event_new_caps(caps));
}

/* Seeks and the like reach upstream by way of the flows, and once is enough. */
static gboolean repair_event(G_GNUC_UNUSED GstPad *pad, G_GNUC_UNUSED GstObject *parent,
                             GstEvent *event)
{
    gst_event_unref(event);
    return TRUE;
}

void repair_stream_init(RepairStream *s, GstElement *element, const PadPairs *flows)
{
    GstPad *pad = gst_pad_new_from_static_template(&repair_template, "fec_0");

    *s = (RepairStream){ .flows = flows, .pair = pad_pair_new(REPAIR_FLOW, NULL, pad) };
    s->pair->negotiate = negotiate;
    gst_pad_set_element_private(pad, s);
    gst_pad_set_event_function(pad, repair_event);
    gst_element_add_pad(element, pad);
}

void repair_stream_clear(RepairStream *s)
{
    gst_clear_caps(&s->caps);
    pad_pair_unref(s->pair);
}

void repair_stream_set_caps(RepairStream *s, GstCaps *caps)
{
    GstPad *pad = s->pair->srcpad;

    GST_OBJECT_LOCK(pad);
    if (caps || s->caps)
        GST_OBJECT_FLAG_SET(pad, GST_PAD_FLAG_NEED_RECONFIGURE);
    gst_caps_take(&s->caps, caps);
    GST_OBJECT_UNLOCK(pad);
}

/* Repair is a stream split off the first flow, and of the same group. */
static GstEvent *new_stream_start(const RepairStream *s)
{
    const GstObject *element = GST_OBJECT_PARENT(s->pair->srcpad);
    g_autoptr(GstEvent) upstream = NULL;
    const gchar *upstream_id = GST_OBJECT_NAME(element);
    guint group;

    for (guint i = 0; !upstream && i < pad_pairs_count(s->flows); i++)
        upstream =
            gst_pad_get_sticky_event(pad_pairs_at(s->flows, i)->sinkpad, GST_EVENT_STREAM_START, 0);
    if (upstream)
        gst_event_parse_stream_start(upstream, &upstream_id);
    if (!upstream || !gst_event_parse_group_id(upstream, &group))
        group = gst_util_group_id_next();

    /* The name tells apart two encoders on one flow. */
    g_autofree gchar *id = g_strdup_printf("%s/%s-repair", upstream_id, GST_OBJECT_NAME(element));
    GstEvent *start = gst_event_new_stream_start(id);
    gst_event_set_stream_flags(start, GST_STREAM_FLAG_SPARSE);
    gst_event_set_group_id(start, group);
    return start;
}

static void send_with_seqnum(RepairStream *s, GstEvent *event, PushList *out)
{
    if (s->seqnum != GST_SEQNUM_INVALID)
        gst_event_set_seqnum(event, s->seqnum);
    push_list_add_event(out, s->pair, event);
}

void repair_stream_open(RepairStream *s, PushList *out)
{
    if (!s->pair->has_stream_start) {
        push_list_add_event(out, s->pair, new_stream_start(s));
        s->ended = FALSE;
    }
    if (!s->pair->has_segment)
        send_with_seqnum(s, gst_event_new_segment(&s->pair->segment), out);
}

void repair_stream_end(RepairStream *s, PushList *out)
{
    repair_stream_open(s, out);
    send_with_seqnum(s, gst_event_new_eos(), out);
    s->ended = TRUE;
}

void repair_stream_follow(RepairStream *s, GstEvent *event)
{
    const GstEventType type = GST_EVENT_TYPE(event);

    if (type == GST_EVENT_SEGMENT || type == GST_EVENT_EOS)
        s->seqnum = gst_event_get_seqnum(event);
    if (type == GST_EVENT_STREAM_START && s->ended)
        s->pair->has_stream_start = s->pair->has_segment = FALSE;
}

void repair_stream_start_flush(RepairStream *s, GstEvent *event)
{
    if (g_atomic_int_compare_and_exchange(&s->flushing, FALSE, TRUE))
        gst_pad_push_event(s->pair->srcpad, gst_event_ref(event));
}

static void drop_pending(RepairStream *s)
{
    pad_pair_reset(s->pair);
    s->ended = FALSE;
    g_atomic_int_set(&s->flushing, FALSE);
}

void repair_stream_stop_flush(RepairStream *s, GstEvent *event, PushList *out)
{
    drop_pending(s);
    push_list_add_event(out, s->pair, gst_event_ref(event));
}

void repair_stream_reset(RepairStream *s)
{
    drop_pending(s);
    s->pair->has_stream_start = FALSE;
}
