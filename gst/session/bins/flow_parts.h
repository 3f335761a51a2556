/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The children that a bin has for one purpose, such as one flow, and that leave it together. The
 * bin's lock guards them. A failure is noted in the bin, and after one these do nothing. */
#pragma once

#include "session/bins/session_bin.h"

typedef struct Parts {
    GstMcfecBin *bin;
    GPtrArray *elements;
    GPtrArray *borrowed; /* pads that have been requested of other parts' elements */
} Parts;

void parts_init(Parts *parts, GstMcfecBin *bin);

/* Adds a new element. With a `stats_prefix`, which must be static, its stats count. */
GstElement *parts_add(Parts *parts, GstElement *element, const gchar *stats_prefix);

/* Each returns NULL on failure. */
GstElement *parts_make(Parts *parts, const gchar *factory, const gchar *stats_prefix);
GstElement *parts_make_codec(Parts *parts, const McfecRepairFlow *repair);
GstElement *parts_make_srtp(Parts *parts, const McfecCrypto *crypto, gboolean encrypts,
                            McfecKeyUse use);

/* Links `from` to the element's `sink`, and returns its `src`. For an FEC element, a `flow_id`
 * above 0 picks that flow's pads instead. Returns NULL if `from` or the element is. The pads stay
 * their elements'. */
GstPad *parts_link(Parts *parts, GstPad *from, GstElement *element, gint flow_id);

/* Requests a pad of another's element, until the parts retire. */
GstPad *parts_borrow_pad(Parts *parts, GstElement *element, const gchar *name);

void parts_add_stats(const Parts *parts, GstStructure *sum);

/* Takes the elements out of the bin, which keeps their counts. One may be blocked downstream, so a
 * running bin does not wait for them to stop. Once they have, it calls free_owner(owner). */
void parts_retire(Parts *parts, gpointer owner, GDestroyNotify free_owner);

/* One of an element's pads. It stays the element's. */
static inline GstPad *pad_of(GstElement *element, const gchar *name)
{
    g_autoptr(GstPad) pad = element ? gst_element_get_static_pad(element, name) : NULL;

    return pad;
}
