/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* This process's one Diameter node. freeDiameter has threads of its own, but handlers are called
 * from the default main context. */
#pragma once

#include "diameter/messages.h"

/* Takes the request, and in time gives its answer to node_send_answer(). */
typedef void RequestTaker(struct msg *request, gpointer data);

/* Takes what the settings own. It passes on the requests of one command. */
gboolean node_start(NodeSettings *settings, Command command, RequestTaker *taker, gpointer data,
                    GError **error);
void node_stop(void);

/* Whether freeDiameter has begun to shut down by itself, as it does at any fault of its own. */
gboolean node_has_failed(void);

const NodeSettings *node_settings(void);

/* Takes the answer, which is NULL if the request is to have none. */
void node_send_answer(struct msg *answer);

/* Takes the request. It leaves by the connection to its host, or `via`, or a trusted relay. */
void node_ask(struct msg *request, const char *via, AnswerHandler *handler, gpointer data);
