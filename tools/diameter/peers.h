/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Who may connect to a Diameter node, and whom it connects to. */
#pragma once

#include "diameter/settings.h"

/* Between freeDiameter's configuration and its start. The settings must last for ever. */
gboolean peers_prepare(const NodeSettings *s, GError **error);

typedef enum Standing {
    PEER_IS_OPEN,
    PEER_IS_ON_TRIAL,
    PEER_IS_GONE,
} Standing;

Standing peers_standing(const char *name);
void peers_cut_if_suspect(const char *name);

/* Waits until the node has connected, or listens. freeDiameter does either in a thread. */
gboolean peers_await(GError **error);
gboolean peers_are_connected(void);
