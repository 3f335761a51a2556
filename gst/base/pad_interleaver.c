/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "base/pad_interleaver.h"

enum {
    /* A position is a time, whose lowest bits give way to a rank that settles ties. */
    RANK_MASK = 2 * FLOW_COUNT - 1,
    MAX_WAITING_BYTES = 32 << 20,
    BYTES_PER_OBJECT = 512,
};

typedef struct Waiting {
    PadPair *pair;
    GstMiniObject *object;
    gint64 position;
    gsize bytes;
} Waiting;

/* Repair comes after the packets that it was made with. */
static gint64 position_of(const PadInterleaver *interleaver, const PadPair *pair, gint64 time_ns)
{
    guint rank = (guint)pair->flow;

    if (time_ns < 0)
        return -1;
    if (pair->flow == REPAIR_FLOW) {
        rank = FLOW_COUNT;
        for (guint i = 0; pad_pairs_at(interleaver->pairs, i) != pair; i++)
            rank += pad_pairs_at(interleaver->pairs, i)->flow == REPAIR_FLOW;
    }
    return (time_ns & ~(gint64)RANK_MASK) | MIN(rank, RANK_MASK);
}

/* Moves on every pad pair of this one's thread, and returns to where. */
static gint64 advance(const PadInterleaver *interleaver, const PadPair *pair, gint64 position)
{
    for (guint i = 0; i < pad_pairs_count(interleaver->pairs); i++)
        if (pad_pairs_at(interleaver->pairs, i)->thread == pair->thread)
            position = MAX(position, pad_pairs_at(interleaver->pairs, i)->position);
    for (guint i = 0; i < pad_pairs_count(interleaver->pairs); i++)
        if (pad_pairs_at(interleaver->pairs, i)->thread == pair->thread)
            pad_pairs_at(interleaver->pairs, i)->position = position;
    return position;
}

static gboolean is_awaited(const PadPair *pair)
{
    if (pair->clocked || pair->ended || pair->stalled || pair->flushing)
        return FALSE;
    return GST_PAD_IS_LINKED(pair->sinkpad);
}

static PadPair *find_port_before(const PadInterleaver *interleaver, gint64 position)
{
    for (guint i = 0; i < pad_pairs_count(interleaver->pairs); i++) {
        PadPair *pair = pad_pairs_at(interleaver->pairs, i);

        if (MAX(pair->position, pair->promised) < position && is_awaited(pair))
            return pair;
    }
    return NULL;
}

static gsize bytes_of(GstMiniObject *object)
{
    if (GST_IS_BUFFER_LIST(object))
        return gst_buffer_list_calculate_size(GST_BUFFER_LIST_CAST(object));
    return GST_IS_BUFFER(object) ? gst_buffer_get_size(GST_BUFFER_CAST(object)) : 0;
}

static gint after_equals(gconstpointer kept, gconstpointer added, G_GNUC_UNUSED gpointer data)
{
    return ((const Waiting *)kept)->position <= ((const Waiting *)added)->position ? -1 : 1;
}

static void keep(PadInterleaver *interleaver, PadPair *pair, GstMiniObject *object, gint64 position)
{
    const GList *last = interleaver->waiting.tail;
    Waiting *w = g_new(Waiting, 1);

    *w = (Waiting){ pair, object, position, bytes_of(object) + BYTES_PER_OBJECT };
    pair->waiting++;
    interleaver->bytes += w->bytes;
    if (last && after_equals(last->data, w, NULL) < 0)
        g_queue_push_tail(&interleaver->waiting, w);
    else
        g_queue_insert_sorted(&interleaver->waiting, w, after_equals, NULL);
}

static gpointer let_go(PadInterleaver *interleaver, GList *link)
{
    g_autofree Waiting *w = link->data;

    g_queue_delete_link(&interleaver->waiting, link);
    w->pair->waiting--;
    interleaver->bytes -= w->bytes;
    return w->object;
}

gboolean pad_interleaver_admit(PadInterleaver *interleaver, PadPair *pair, gpointer object,
                               gint64 time_ns)
{
    if (pair->clocked && !pair->waiting)
        return TRUE;

    const gint64 position = advance(interleaver, pair, position_of(interleaver, pair, time_ns));
    pair->stalled &= time_ns < 0;
    if (pad_interleaver_is_idle(interleaver) && !find_port_before(interleaver, position))
        return TRUE;
    keep(interleaver, pair, object, position);
    return FALSE;
}

void pad_interleaver_skip_to(PadPair *pair, gint64 time_ns)
{
    pair->promised = MAX(pair->promised, time_ns & ~(gint64)RANK_MASK);
}

PadPair *pad_interleaver_find_laggard(const PadInterleaver *interleaver)
{
    const GList *first = interleaver->waiting.head;

    return first ? find_port_before(interleaver, ((const Waiting *)first->data)->position) : NULL;
}

gpointer pad_interleaver_next(PadInterleaver *interleaver, PadPair **pair)
{
    if (pad_interleaver_is_idle(interleaver) || pad_interleaver_find_laggard(interleaver))
        return NULL;
    *pair = ((Waiting *)interleaver->waiting.head->data)->pair;
    return let_go(interleaver, interleaver->waiting.head);
}

gboolean pad_interleaver_is_ahead(const PadInterleaver *interleaver, const PadPair *pair,
                                  gint64 lead_ns)
{
    if (!pair->waiting)
        return FALSE;

    const Waiting *first = interleaver->waiting.head->data;
    return pair->position - first->position >= lead_ns || interleaver->bytes > MAX_WAITING_BYTES;
}

void pad_interleaver_forget(PadInterleaver *interleaver, PadPair *pair)
{
    for (GList *link = interleaver->waiting.head, *next; pair->waiting; link = next) {
        next = link->next;
        if (((Waiting *)link->data)->pair == pair)
            gst_mini_object_unref(let_go(interleaver, link));
    }
}
