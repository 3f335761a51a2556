/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The TMGIs that a gateway hands out. */
#pragma once

#include <glib.h>

enum {
    /* The most that MBMS-Session-Duration can say */
    MAX_LIFETIME_S = 18 * 86400,
};

typedef struct TmgiPool {
    guint first, last, next; /* service IDs */
    guint plmn;
    guint lifetime_s;
    guint heartbeat_s; /* between checks that their holders are still there, or 0 */
} TmgiPool;
