/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "session/bins/simulated_bearer.h"

#include "session/bins/stats_sum.h"

#include <string.h>

#define CROSSES_KEY "mcfec-crosses-bearer"

const gchar *const simulated_bearer_properties[] = { "channel", "journey", "seed", NULL };

gboolean simulated_bearer_is_set(const SimulatedBearer *b)
{
    g_autofree gchar *journey = NULL;
    gint channel;

    g_object_get(b->model, "channel", &channel, "journey", &journey, NULL);
    return channel || (journey && *journey);
}

/* When one has run out of pads, the next has the same seed and so the same fades. */
static GstPad *borrow_pad(SimulatedBearer *b, Parts *owner)
{
    if (!b->parts.bin)
        parts_init(&b->parts, owner->bin);
    for (guint i = 0; i < b->parts.elements->len; i++) {
        GstElement *simulator = b->parts.elements->pdata[i];

        if (simulator->numsinkpads <= G_MAXUINT8)
            return parts_borrow_pad(owner, simulator, "sink_%u");
    }

    GstElement *simulator = parts_make(&b->parts, "mbmslosssim", NULL);
    for (const gchar *const *name = simulated_bearer_properties; simulator && *name; name++)
        g_object_bind_property(b->model, *name, simulator, *name, G_BINDING_SYNC_CREATE);
    return simulator ? parts_borrow_pad(owner, simulator, "sink_%u") : NULL;
}

void simulated_bearer_insert(SimulatedBearer *b, Parts *owner, GstElement *tap)
{
    if (!tap || g_object_get_data(G_OBJECT(tap), CROSSES_KEY) || !simulated_bearer_is_set(b))
        return;

    g_autoptr(GstPad) before = gst_pad_get_peer(pad_of(tap, "sink"));
    GstPad *sink = before ? borrow_pad(b, owner) : NULL;
    if (!sink)
        return;

    GstElement *simulator = GST_PAD_PARENT(sink);
    g_autofree gchar *src = g_strconcat("src", GST_PAD_NAME(sink) + strlen("sink"), NULL);
    if (owner->bin->is_built && GST_STATE(simulator) == GST_STATE_NULL)
        gst_element_sync_state_with_parent(simulator);
    gst_pad_unlink(before, pad_of(tap, "sink"));
    gst_pad_link_full(pad_of(simulator, src), pad_of(tap, "sink"), GST_PAD_LINK_CHECK_NOTHING);
    gst_pad_link_full(before, sink, GST_PAD_LINK_CHECK_NOTHING);
    g_object_set_data(G_OBJECT(tap), CROSSES_KEY, tap);
}

void simulated_bearer_clear(SimulatedBearer *b)
{
    if (b->parts.bin)
        parts_retire(&b->parts, NULL, NULL);
}

/* The model has counted nothing, and gives the fields while there is no other. */
void simulated_bearer_add_stats(const SimulatedBearer *b, GstStructure *sum)
{
    stats_sum_add_element(sum, b->model, "channel-", NULL);
    for (guint i = 0; b->parts.bin && i < b->parts.elements->len; i++)
        stats_sum_add_element(sum, b->parts.elements->pdata[i], "channel-", "passed");
}
