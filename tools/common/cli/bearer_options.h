/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The options with which compare and demo describe the radio. */
#pragma once

#include "common/cli/channel.h"

#define BEARER_DEFAULT_CHANNEL "pedestrian-5"

typedef struct BearerOptions {
    /* As typed. */
    char *trace_path, *journey, *bitrate;
    int pdu_bytes, msp_ms;

    mcfec_channel_config config; /* with no model yet, and a bitrate only if the trace names one */
    GBytes *trace;
    GArray *legs;
} BearerOptions;

gboolean bearer_options_read(BearerOptions *o, gboolean has_channel, GError **error);
void bearer_options_clear(BearerOptions *o);

/* The journey as typed, or the trace's file name; or NULL if there is neither. */
char *bearer_options_name(const BearerOptions *o);

/* The journey's length, or 0. */
double bearer_options_seconds(const BearerOptions *o);
