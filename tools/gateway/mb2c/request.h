/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Answers a GCS-Action-Request: who asks, and then each thing that is asked. */
#pragma once

#include "diameter/avps.h"
#include "diameter/settings.h"
#include "gateway/mb2c/pool.h"
#include "gateway/state/registry.h"

/* What lasts from one request to the next. */
typedef struct Desk {
    Site *site;
    TmgiPool pool;
    GHashTable *restart_counters; /* by a server's identity */
} Desk;

void desk_init(Desk *desk, Site *site, const TmgiPool *pool);
void desk_clear(Desk *desk);
G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC(Desk, desk_clear)

/* The request has passed the dictionary's rules. */
void request_answer(Desk *desk, const NodeSettings *node, struct msg *request, struct msg *answer);
