/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* A line on standard error with the share done and the time left. Any thread may advance it. */
#pragma once

#include <glib.h>

typedef struct Progress {
    const char *task;
    GMutex lock;
    double total, done; /* in any unit of work */
    gint64 started_us, shown_us;
} Progress;

/* `task` begins the line, unless it is NULL. */
void progress_start(Progress *progress, const char *task, double total);
void progress_advance(Progress *progress, double work);
void progress_end(Progress *progress);
