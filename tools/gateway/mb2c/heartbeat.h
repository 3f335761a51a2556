/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Finds servers that have gone or restarted, and frees their TMGIs and bearers (3GPP TS 29.468
 * clauses 5.6.4, 5.6.6 and 5.6.8). It is only for servers that have offered the feature. */
#pragma once

#include "gateway/state/registry.h"

/* With an interval of 0 it does nothing. */
void heartbeat_start(Registry *registry, guint interval_s);
void heartbeat_stop(void);

/* A server that has just been heard from need not be asked. */
void heartbeat_note(const char *identity);
