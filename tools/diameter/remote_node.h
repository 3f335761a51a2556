/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* A Diameter node in a process of its own, as the gateway sees it. If that process ends or hangs,
 * another is started. All is called from the default main context. */
#pragma once

#include "diameter/messages.h"

typedef void NodeStateFunc(gboolean is_up);

/* Copies the settings, and waits until the node listens. */
gboolean remote_node_start(const NodeSettings *settings, RequestHandler *handler,
                           NodeStateFunc *on_state, GError **error);
void remote_node_stop(void);

/* If the settings or their files have changed, starts the node anew, and peers must connect again.
 */
void remote_node_reload(const NodeSettings *settings);

const NodeSettings *remote_node_settings(void);

/* Takes the request. It leaves by the connection to its host, or `via`, or a trusted relay. */
void remote_node_ask(struct msg *request, const char *via, AnswerHandler *handler, gpointer data);
