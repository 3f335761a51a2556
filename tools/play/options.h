/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* What play is asked to do. */
#pragma once

#include <glib.h>

typedef struct PlayOptions {
    const char *sdp, *repair_sdp; /* the second may be NULL */
    char *output, *stats, *interface, *bind_address, *group, *key_path, *user;
    double seconds, timeout_s;
    gboolean reports, shuns_fec;
    int dscp;
} PlayOptions;

gboolean play_options_read(PlayOptions *o, int argc, char **argv, GError **error);
void play_options_clear(PlayOptions *o);
