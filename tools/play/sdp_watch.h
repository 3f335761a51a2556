/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* An SDP file, which a sender that restarts may write anew. */
#pragma once

#include "common/text/file_watch.h"
#include "play/options.h"
#include <mcfec/session.h>

typedef struct SdpWatch {
    const PlayOptions *options;
    McfecParseFlags flags;
    GStatBuf seen[2];
    char *text, *next_text;
    McfecSession *session;
} SdpWatch;

gboolean sdp_watch_open(SdpWatch *f, const PlayOptions *options, GError **error);
void sdp_watch_clear(SdpWatch *f);

/* Whether the file now describes another session. One that cannot be played gets a warning. */
gboolean sdp_watch_has_news(SdpWatch *f);

/* Takes that session in the place of the old one. */
void sdp_watch_move_on(SdpWatch *f);
