/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* A profile is a set of delays and encoder settings that suit each other. */
#pragma once

#include "common/cli/scheme.h"

#define PROFILE_NAMES "picture or none"

typedef struct Profile {
    int latency_ms;
    gboolean is_for_picture; /* plans count frames, and not packets */
    guint window_ms;         /* the long repair window, or 0 */
    guint buffer_ms;         /* the encoder's, or 0 for its usual */
} Profile;

/* A block code can have the picture's encoder and delay, but no long window. */
extern const Profile profile_none, profile_picture, profile_picture_in_blocks;

/* NULL is none. The picture profile suits only RLC and Raptor, and so not a scheme of NULL. */
const Profile *profile_find(const char *name, const Scheme *scheme, GError **error);

/* The encoder's buffer for a playout delay that the user may have lowered, or 0. */
guint profile_buffer_ms(const Profile *profile, guint latency_ms);

/* The long window for a playout delay that the user may have raised, or 0. */
guint profile_window_ms(const Profile *profile, guint latency_ms);
