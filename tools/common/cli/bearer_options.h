/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The options with which compare and demo describe the radio. */
#pragma once

#include "common/cli/channel.h"

#define BEARER_DEFAULT_CHANNEL "pedestrian-5"

typedef struct BearerOptions {
    /* As typed. Each command has its own entry for --bitrate, and for --channel. */
    char *trace_path, *journey, *bitrate;
    int pdu_bytes, msp_ms;

    mcfec_channel_config config; /* with no model yet, and a bitrate only if the trace names one */
    GBytes *trace;
    GArray *legs;
} BearerOptions;

/* The entries that fill in the rest. */
#define BEARER_OPTIONS(o)                                                                            \
    {                                                                                                \
        "trace", 0, 0, G_OPTION_ARG_FILENAME, &(o)->trace_path, "A loss trace, in its place", "FILE" \
    },                                                                                               \
        { "journey",                                                                                 \
          0,                                                                                         \
          0,                                                                                         \
          G_OPTION_ARG_STRING,                                                                       \
          &(o)->journey,                                                                             \
          "Presets and durations, in its place, as in none:60,pedestrian-5:2min",                    \
          "LIST" },                                                                                  \
        { "pdu-size",                                                                                \
          0,                                                                                         \
          0,                                                                                         \
          G_OPTION_ARG_INT,                                                                          \
          &(o)->pdu_bytes,                                                                           \
          "The bearer's PDU (the trace's, or 498)",                                                  \
          "BYTES" },                                                                                 \
    {                                                                                                \
        "msp", 0, 0, G_OPTION_ARG_INT, &(o)->msp_ms,                                                 \
            "The bearer loses whole scheduling periods of this length (0)", "MS"                     \
    }

gboolean bearer_options_read(BearerOptions *o, gboolean has_channel, GError **error);
void bearer_options_clear(BearerOptions *o);

/* The journey as typed, or the trace's file name; or NULL if there is neither. */
char *bearer_options_name(const BearerOptions *o);

/* The journey's length, or 0. */
double bearer_options_seconds(const BearerOptions *o);
