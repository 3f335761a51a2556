/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* An element's pad pairs that have a sink pad, and their numbers. */
#pragma once

#include "base/pad_pair.h"

enum {
    FLOW_COUNT = 256
};

typedef struct PadPairs {
    GPtrArray *all;
    PadPair *flows[FLOW_COUNT];
} PadPairs;

void pad_pairs_init(PadPairs *pairs);
void pad_pairs_clear(PadPairs *pairs);

/* The templates of flow 0, and of the other flows. Repair's differ between encoders and decoders.
 */
void pad_pairs_add_first_templates(GstElementClass *klass);
void pad_pairs_add_request_templates(GstElementClass *klass);

/* Each makes a pad pair and its pads, for a request such as sink_3 or fec_%u, or returns NULL if
 * the number is not to be had. A pad's private data is its pad pair. */
PadPair *pad_pairs_add_flow(PadPairs *pairs, GstElementClass *klass, const gchar *name);
PadPair *pad_pairs_add_repair(PadPairs *pairs, GstPadTemplate *templ, const gchar *name);

void pad_pairs_remove(PadPairs *pairs, PadPair *pair);

gboolean pad_pairs_any_is_flushing(const PadPairs *pairs);
gboolean pad_pairs_all_flows_are_flushing(const PadPairs *pairs);

static inline guint pad_pairs_count(const PadPairs *pairs)
{
    return pairs->all->len;
}

static inline PadPair *pad_pairs_at(const PadPairs *pairs, guint index)
{
    return g_ptr_array_index(pairs->all, index);
}
