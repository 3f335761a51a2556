/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* A bin's stats are the sums of those of its parts. */
#pragma once

#include <gst/gst.h>

/* A field that is a maximum or a size takes the greater value instead. */
void stats_sum_add(GstStructure *sum, const gchar *field, guint64 value);

/* Adds an element's `stats`, with a prefix before each name. `omitted` is one to leave out, or
 * NULL. */
void stats_sum_add_element(GstStructure *sum, GstElement *element, const gchar *prefix,
                           const gchar *omitted);

/* Adds the fields that count something, and leaves out the maxima and sizes. */
void stats_sum_add_counts(GstStructure *sum, const GstStructure *more);

/* Takes `counts`, and puts them into `flows` as those of the flow with this index. */
void stats_sum_set_flow(GstStructure *flows, guint index, GstStructure *counts);
