/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The options that several commands have. Each has one spelling, unit, help text and range here,
 * and belongs to one group of --help. */
#pragma once

#include <glib.h>

/* After each is the type of the variable that gets its value. */
typedef enum OptionId {
    OPTION_CHANNEL = 1,   /* char * */
    OPTION_TRACE,         /* char * */
    OPTION_JOURNEY,       /* char * */
    OPTION_BITRATE,       /* char * */
    OPTION_PDU_SIZE,      /* int */
    OPTION_MSP,           /* int */
    OPTION_SEED,          /* int */
    OPTION_SCHEME,        /* char * */
    OPTION_PROFILE,       /* char * */
    OPTION_FRAMING,       /* char * */
    OPTION_LATENCY,       /* int */
    OPTION_CODE_RATE,     /* double */
    OPTION_MIN_CODE_RATE, /* double */
    OPTION_MAX_CODE_RATE, /* double */
    OPTION_TARGET,        /* double */
    OPTION_COVERAGE,      /* double */
    OPTION_DURATION,      /* double */
    OPTION_VIDEO_BITRATE, /* char * */
    OPTION_SIZE,          /* char * */
    OPTION_CODEC,         /* char * */
    OPTION_KEY_FRAME_MS,  /* int */
    OPTION_INTRA_REFRESH, /* gboolean */
    OPTION_MTU,           /* int */
    OPTION_CAPTURE,       /* char * */
    OPTION_CAPTURE_SDP,   /* char * */
    OPTION_CAPTURE_FLOW,  /* int */
    OPTION_IFACE,         /* char * */
    OPTION_TTL,           /* int */
    OPTION_DSCP,          /* int */
    OPTION_GROUP,         /* char * */
    OPTION_KEYS,          /* char * */
    OPTION_USER,          /* char * */
    OPTION_STRICT,        /* gboolean */
    OPTION_JSON,          /* gboolean */
    OPTION_CSV,           /* gboolean */
    OPTION_REPORT,        /* char * */
    OPTION_STATS,         /* char * */
    OPTION_IDS,
} OptionId;

/* How one command uses an option. An array of these is indexed by OptionId. */
typedef struct OptionUse {
    gpointer value;   /* or NULL if the command lacks the option */
    const char *note; /* for its help: the default, and anything particular to the command */
    gboolean repeats; /* the variable is then a char **, and gets every value */
} OptionUse;

/* The uses must last as long as the context. */
void shared_options_add(GOptionContext *context, const OptionUse uses[OPTION_IDS]);
