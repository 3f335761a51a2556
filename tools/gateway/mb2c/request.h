/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Answers a GCS-Action-Request: who asks, and then each thing that is asked. */
#pragma once

#include "diameter/avps.h"
#include "diameter/settings.h"
#include "gateway/mb2c/tmgi_pool.h"
#include "gateway/state/registry.h"

/* What lasts from one request to the next. */
typedef struct RequestContext {
    Registry *registry;
    TmgiPool pool;
    GHashTable *restart_counters; /* by a server's identity */
} RequestContext;

void request_context_init(RequestContext *context, Registry *registry, const TmgiPool *pool);
void request_context_clear(RequestContext *context);
G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC(RequestContext, request_context_clear)

/* The request has passed the dictionary's rules. */
void request_answer(RequestContext *context, const NodeSettings *node, struct msg *request,
                    struct msg *answer);
