/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* What is said once about an instance, on standard error. */
#pragma once

#include <glib.h>

typedef enum Warning {
    WARN_OF_MTU,
    WARN_OF_UNPROTECTED,
    WARN_OF_CRAMPED,
    WARN_OF_NO_ROOM,
    WARN_OF_RECEIVE_CAP,
    WARN_OF_SEND_CAP,
    WARN_OF_MALFORMED,
    WARN_OF_FORBIDDEN,
    WARN_OF_UNALIGNED,
    WARN_OF_QUORUM,
} Warning;

typedef struct Warnings {
    char id[17]; /* empty for a relay, which is the only instance of its process */
    guint given; /* a bit for each */
} Warnings;

G_GNUC_PRINTF(3, 4) static inline void warn_once(Warnings *w, Warning kind, const char *format, ...)
{
    va_list args;

    if (w->given & 1U << kind)
        return;
    w->given |= 1U << kind;
    va_start(args, format);
    g_autofree char *text = g_strdup_vprintf(format, args);
    va_end(args);
    if (*w->id)
        g_printerr("warning: instance %s: %s\n", w->id, text);
    else
        g_printerr("warning: %s\n", text);
}
