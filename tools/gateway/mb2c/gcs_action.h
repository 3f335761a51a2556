/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* One GCS-Action-Request while it is answered. */
#pragma once

#include "diameter/avps.h"
#include "gateway/mb2c/tmgi_pool.h"
#include "gateway/state/registry.h"

typedef struct Action {
    Registry *registry;
    TmgiPool *pool;
    Holder holder;      /* who asks */
    gboolean is_named;  /* by --peer. All that any other asks is rejected. */
    GString *complaint; /* the first failure, in words */
} Action;

/* Keeps the reason, and returns the result. */
G_GNUC_PRINTF(3, 4)
static inline guint32 action_fail(const Action *a, guint32 result, const char *format, ...)
{
    va_list args;

    va_start(args, format);
    if (!a->complaint->len)
        g_string_append_vprintf(a->complaint, format, args);
    va_end(args);
    return result;
}
