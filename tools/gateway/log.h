/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The gateway's log. A thread of its own writes it, so that a reader who stalls holds nothing up.
 * Lines that find no room, or that come too fast, are dropped and counted. */
#pragma once

#include <glib.h>

typedef enum LogKind {
    LOG_NOTICE,
    LOG_CHANGE,
    LOG_WARNING,
    LOG_REFUSAL,
    LOG_KINDS,
} LogKind;

/* From the one to the other, g_print() logs a notice and g_printerr() a warning. */
void log_start(void);
void log_stop(void);

void log_set_json(gboolean is_json);

/* From any thread. `who` names whoever asked for what is logged, or is NULL. */
void log_line(LogKind kind, const char *who, const char *format, ...) G_GNUC_PRINTF(3, 4);

guint64 log_count_dropped(void);
