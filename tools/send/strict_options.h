/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Holds send's options to --strict-3gpp. Each failure names what a handset could not take. */
#pragma once

#include "send/settings.h"

/* For the options as they were typed. */
gboolean strict_options_check(const SendOptions *o, GError **error);

/* Once the keys and the destination have been read. It finds the source's address. */
gboolean strict_options_complete(SendOptions *o, GError **error);

/* For MCPTT, which has none. */
gboolean strict_options_drop_fec(SendOptions *o, GError **error);

/* Once the rates are known. */
gboolean strict_options_check_media(const SendOptions *o, const Input *input, GError **error);
