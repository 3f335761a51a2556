/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The instances that the settings file declares. They are known by name, and are not in the state.
 */
#pragma once

#include "gateway/state/json.h"
#include "gateway/state/registry.h"

/* Reads a list of requests to set up, into an array of Setup. */
GPtrArray *declared_read(json_t *requests, const RegistryConfig *config, GError **error);

/* Sets up, changes and releases instances to match, and takes the setups. An instance whose
 * declaration is the same runs on untouched. One that fails holds up no other, and if it had an
 * older declaration keeps that. */
gboolean declared_apply(Registry *registry, GPtrArray *setups, GError **error);
