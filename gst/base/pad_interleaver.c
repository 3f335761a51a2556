/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "base/pad_interleaver.h"

enum {
    /* A position is a time, whose lowest bits give way to a rank that settles ties. */
    RANK_MASK = 2 * FLOW_COUNT - 1,
    MAX_WAITING_BYTES = 32 << 20,
    BYTES_PER_OBJECT = 512,
};

typedef struct Waiting {
    Port *port;
    GstMiniObject *object;
    gint64 position;
    gsize bytes;
} Waiting;

/* Repair comes after the packets that it was made with. */
static gint64 position_of(const Turns *turns, const Port *port, gint64 time_ns)
{
    guint rank = (guint)port->flow;

    if (time_ns < 0)
        return -1;
    if (port->flow == PORT_REPAIR) {
        rank = FLOW_COUNT;
        for (guint i = 0; ports_at(turns->ports, i) != port; i++)
            rank += ports_at(turns->ports, i)->flow == PORT_REPAIR;
    }
    return (time_ns & ~(gint64)RANK_MASK) | MIN(rank, RANK_MASK);
}

/* Moves on every port of this one's thread, and returns to where. */
static gint64 advance(const Turns *turns, const Port *port, gint64 position)
{
    for (guint i = 0; i < ports_count(turns->ports); i++)
        if (ports_at(turns->ports, i)->thread == port->thread)
            position = MAX(position, ports_at(turns->ports, i)->position);
    for (guint i = 0; i < ports_count(turns->ports); i++)
        if (ports_at(turns->ports, i)->thread == port->thread)
            ports_at(turns->ports, i)->position = position;
    return position;
}

static gboolean is_awaited(const Port *port)
{
    if (port->clocked || port->ended || port->stalled || port->flushing)
        return FALSE;
    return GST_PAD_IS_LINKED(port->sinkpad);
}

static Port *find_port_before(const Turns *turns, gint64 position)
{
    for (guint i = 0; i < ports_count(turns->ports); i++) {
        Port *port = ports_at(turns->ports, i);

        if (MAX(port->position, port->promised) < position && is_awaited(port))
            return port;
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

static void keep(Turns *turns, Port *port, GstMiniObject *object, gint64 position)
{
    const GList *last = turns->waiting.tail;
    Waiting *w = g_new(Waiting, 1);

    *w = (Waiting){ port, object, position, bytes_of(object) + BYTES_PER_OBJECT };
    port->waiting++;
    turns->bytes += w->bytes;
    if (last && after_equals(last->data, w, NULL) < 0)
        g_queue_push_tail(&turns->waiting, w);
    else
        g_queue_insert_sorted(&turns->waiting, w, after_equals, NULL);
}

static gpointer let_go(Turns *turns, GList *link)
{
    g_autofree Waiting *w = link->data;

    g_queue_delete_link(&turns->waiting, link);
    w->port->waiting--;
    turns->bytes -= w->bytes;
    return w->object;
}

gboolean turns_admit(Turns *turns, Port *port, gpointer object, gint64 time_ns)
{
    if (port->clocked && !port->waiting)
        return TRUE;

    const gint64 position = advance(turns, port, position_of(turns, port, time_ns));
    port->stalled &= time_ns < 0;
    if (turns_is_idle(turns) && !find_port_before(turns, position))
        return TRUE;
    keep(turns, port, object, position);
    return FALSE;
}

void turns_skip_to(Port *port, gint64 time_ns)
{
    port->promised = MAX(port->promised, time_ns & ~(gint64)RANK_MASK);
}

Port *turns_find_laggard(const Turns *turns)
{
    const GList *first = turns->waiting.head;

    return first ? find_port_before(turns, ((const Waiting *)first->data)->position) : NULL;
}

gpointer turns_next(Turns *turns, Port **port)
{
    if (turns_is_idle(turns) || turns_find_laggard(turns))
        return NULL;
    *port = ((Waiting *)turns->waiting.head->data)->port;
    return let_go(turns, turns->waiting.head);
}

gboolean turns_is_ahead(const Turns *turns, const Port *port, gint64 lead_ns)
{
    if (!port->waiting)
        return FALSE;

    const Waiting *first = turns->waiting.head->data;
    return port->position - first->position >= lead_ns || turns->bytes > MAX_WAITING_BYTES;
}

void turns_forget(Turns *turns, Port *port)
{
    for (GList *link = turns->waiting.head, *next; port->waiting; link = next) {
        next = link->next;
        if (((Waiting *)link->data)->port == port)
            gst_mini_object_unref(let_go(turns, link));
    }
}
