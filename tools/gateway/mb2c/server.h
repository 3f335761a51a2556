/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* A registry's face to MC servers: MB2-C (3GPP TS 29.468). A process has one. */
#pragma once

#include "diameter/settings.h"
#include "gateway/mb2c/tmgi_pool.h"
#include "gateway/state/registry.h"

gboolean mb2c_start(const NodeSettings *settings, const TmgiPool *pool, Registry *registry,
                    GError **error);
void mb2c_reload(const NodeSettings *settings);
void mb2c_stop(void);
