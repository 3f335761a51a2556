/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The process that runs a gateway's Diameter node. freeDiameter can be made to abort, to shut down
 * and to block, and none of that may stop media. */
#pragma once

#include <glib.h>

/* The only argument of mcfec gateway in that process */
#define NODE_PROCESS_ARGUMENT "--diameter-node"

/* Passes messages between the peers and the gateway, until either freeDiameter or the gateway ends.
 */
gboolean node_process_run(void);
