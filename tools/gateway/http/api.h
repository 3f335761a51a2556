/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The routes of docs/gateway.openapi.json. They know nothing of connections. */
#pragma once

#include "gateway/state/registry.h"

typedef struct ApiRequest {
    char *method, *path, *query; /* the last may be NULL */
    GBytes *body;
    char *who; /* for the log */
} ApiRequest;

typedef struct ApiReply {
    guint status;
    const char *type;
    char *body;         /* or NULL */
    const char *header; /* one more, or NULL */
    char *header_value;
} ApiReply;

void api_request_clear(ApiRequest *request);
void api_reply_clear(ApiReply *reply);
G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC(ApiReply, api_reply_clear)

/* From the registry's thread. */
void api_answer(Registry *registry, const ApiRequest *request, ApiReply *reply);

/* From any thread: fills in a reply that says why, and logs it. */
void api_refuse(const ApiRequest *request, const GError *error, ApiReply *reply);

/* Whether the path only asks how the gateway is, and so needs no token. */
gboolean api_is_probe(const char *path);
