/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* What systemd is told: that the gateway is ready, still alive, and stopping. */
#pragma once

#include "gateway/state/registry.h"

/* Returns the watchdog's timer, or 0 if there is none. */
guint systemd_begin(Registry *registry);
void systemd_end(guint timer);
