/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* What play reads off its mcfecsrc, and says of it. */
#pragma once

#include "common/report/status.h"

/* The session's stats, added to those of earlier sessions. */
GstStructure *session_stats_count(GstElement *session, const GstStructure *earlier);

/* How long packets are held, from their arrival. */
GstClockTime session_stats_delay(GstElement *session);

/* The counts in words, in a form that programs may rely on. */
char *session_stats_summarize(const GstStructure *counts, double seconds);

gboolean session_stats_write(Status *status, const GstStructure *counts, double seconds,
                             GstClockTime delay, GError **error);

/* For when nothing has been played: says where it listens, and what to check. */
void session_stats_advise(GstElement *session, const GstStructure *counts, guint seconds);
