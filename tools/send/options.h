/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Reads send's command line. */
#pragma once

#include "send/settings.h"

gboolean send_options_read(SendOptions *o, int argc, char **argv, GError **error);

/* Settles what depends on the input. For MCPTT it leaves the input's video out. */
gboolean send_options_suit(SendOptions *o, Input *input, GError **error);
void send_options_clear(SendOptions *o);
G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC(SendOptions, send_options_clear)
