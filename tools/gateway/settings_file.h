/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The file of --config: a JSON object of options by their names, and a list of instances. */
#pragma once

#include "gateway/state/json.h"

/* Adds each of the file's options to `arguments`, as --name=value. `entries` are those that there
 * are. Returns the list of instances, which may be empty. */
json_t *settings_file_read(const char *path, const GOptionEntry *entries, GPtrArray *arguments,
                           GError **error);
