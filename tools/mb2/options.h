/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The command line of mcfec mb2. */
#pragma once

#include "diameter/settings.h"

typedef enum Verb {
    VERB_ALLOCATE,
    VERB_RELEASE,
    VERB_ACTIVATE,
    VERB_CHANGE,
    VERB_DEACTIVATE,
    VERB_WATCH,
    VERB_TUNNEL,
} Verb;

typedef struct Mb2Options {
    Verb verb;
    NodeSettings node;
    char *to, *destination_host, *destination_realm;
    char **tmgis, **area_texts, **flows;
    char *bitrate_text, *fec_path, *source;
    int count, flow_id, qci, ttl, dscp;
    gboolean all, no_fec;
    double seconds;

    guint64 bitrate;
    GByteArray *areas; /* as MBMS-Service-Area has them, or NULL */
    GBytes *fec;       /* or NULL */
} Mb2Options;

gboolean mb2_options_parse(Mb2Options *o, int argc, char **argv, GError **error);
void mb2_options_clear(Mb2Options *o);
G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC(Mb2Options, mb2_options_clear)
