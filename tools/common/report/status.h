/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* What send and play say while they run: one line on a terminal, and JSON lines in a file. */
#pragma once

#include <gst/gst.h>

/* Counts are since the start. A loss with a `total` of 0 is not known. */
typedef struct Reading {
    double seconds;
    guint64 wire_bytes;
    guint64 lost_before, total_before;
    guint64 lost_after, total_after;
    double reported_loss; /* takes the place of those two, unless it is NAN */
    GstClockTime delay;
    const GstStructure *counts; /* for the file */
} Reading;

typedef struct Status Status;

/* The path may be NULL, or "-" for standard output. */
Status *status_new(const char *path, GError **error);
void status_free(Status *status);
G_DEFINE_AUTOPTR_CLEANUP_FUNC(Status, status_free)

/* For once a second, and at the end. Fails if the file cannot be written. */
gboolean status_report(Status *status, const Reading *reading, GError **error);

guint64 counts_get(const GstStructure *counts, const char *field);
