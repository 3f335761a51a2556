/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The files that mcfec compare writes. */
#pragma once

#include "common/table.h"
#include "compare/viewing.h"

Table *report_summary(const Viewing *v);

/* `about` says what was compared. `bare` is the outcome with no FEC, whose losses mark the fades.
 */
gboolean report_write(const Viewing *v, const Outcome *bare, const mcfec_channel_config *channel,
                      const char *about, const char *folder, GError **error);
