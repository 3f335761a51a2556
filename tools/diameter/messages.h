/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* What every message of a node has. This needs freeDiameter's dictionary, but no running node. */
#pragma once

#include "diameter/avps.h"
#include "diameter/settings.h"

/* Adds to an answer that has all that every answer must. */
typedef void RequestHandler(struct msg *request, struct msg *answer, gpointer data);

/* The answer is NULL if none came in time. */
typedef void AnswerHandler(struct msg *answer, gpointer data);

/* The host may be NULL. */
struct msg *message_new_request(const NodeSettings *own, Command command, const char *host,
                                const char *realm);

/* Takes the request, and returns its answer, or NULL if it is too malformed to have one. */
struct msg *message_answer(const NodeSettings *own, struct msg *request, RequestHandler *handler,
                           gpointer data);

/* Takes out the AVPs that would make freeDiameter abort, shut down, or lose an answer. An answer
 * that had one then has the result DIAMETER_AVP_UNSUPPORTED. */
void message_make_safe(struct msg *message);
