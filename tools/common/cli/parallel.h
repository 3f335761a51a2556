/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Shares a list of jobs among the machine's cores. */
#pragma once

#include <glib.h>

typedef gboolean parallel_job(gpointer data, guint index, GError **error);

/* Runs the jobs from 0 to count - 1, and shows how far they are under the name `task`. After a
 * failure no more are begun, and the error is the first one's. */
gboolean parallel_run(const char *task, guint count, parallel_job *job, gpointer data,
                      GError **error);
