/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* A bin's stats are the sums of those of its parts. */
#pragma once

#include <gst/gst.h>

/* A field that is a maximum or a size takes the greater value instead. */
void stats_sum_add(GstStructure *sum, const gchar *field, guint64 value);

/* Adds the stats of the bin's children that are ours, and what the kernel dropped at its sockets.
 */
void stats_sum_add_children(GstStructure *sum, GstBin *bin);

/* Has a child counted, with this static text before the names of its fields. */
void stats_sum_enrol(GstElement *child, const gchar *prefix);

/* Leaves one of an enrolled child's fields out of the sum. The name must be static. */
void stats_sum_omit(GstElement *child, const gchar *field);
