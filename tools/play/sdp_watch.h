/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* An SDP file, which a sender that restarts may write anew. */
#pragma once

#include "common/text/file_watch.h"
#include "play/options.h"
#include "session/sdp/description.h"

typedef struct Follower {
    const PlayOptions *options;
    gboolean has_gmk;
    GStatBuf seen[2];
    GBytes *text, *next_text;
    Session *session;
} Follower;

gboolean follower_open(Follower *f, const PlayOptions *options, GError **error);
void follower_clear(Follower *f);

/* Whether the file now describes another session. One that cannot be played gets a warning. */
gboolean follower_has_news(Follower *f);

/* Takes that session in the place of the old one. */
void follower_move_on(Follower *f);
