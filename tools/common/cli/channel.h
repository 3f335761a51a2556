/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The channel that a user names: a preset, a model's four numbers, or a trace. */
#pragma once

#include "support/trace_file.h"

#include <mcfec/channel.h>

#define CHANNEL_NUMBERS "P,Q,LOSS-GOOD,LOSS-BAD"

/* Takes a preset's name, or CHANNEL_NUMBERS. */
gboolean channel_read(const char *text, mcfec_markov *model, GError **error);

/* Its preset's, or "custom". */
const char *channel_name(const mcfec_markov *model);

/* A trace or a journey is taken to be able to. */
gboolean channel_can_lose(const mcfec_channel_config *channel);

/* To whole PDUs in each 10 ms. */
guint64 channel_round_bitrate_up(const mcfec_channel_config *channel, double bitrate);

/* As trace_file_load(), for a command that takes each entry for a PDU. */
GBytes *channel_load_trace(const char *path, TraceBearer *bearer, GError **error);

/* For a bearer that neither the user nor the trace has named. */
void channel_warn_of_trace_speed(const mcfec_channel_config *channel);
