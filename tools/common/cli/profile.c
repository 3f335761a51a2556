/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "common/cli/profile.h"

#include "common/cli/cli.h"
#include "support/picture_profile.h"

enum {
    LEAST_BUFFER_MS = 100
};

const Profile profile_none = { .latency_ms = 480 };
const Profile profile_picture = { PICTURE_LATENCY_MS, TRUE, PICTURE_WINDOW_MS, PICTURE_BUFFER_MS };
const Profile profile_picture_in_blocks = { PICTURE_LATENCY_MS, TRUE, 0, PICTURE_BUFFER_MS };

const Profile *profile_find(const char *name, const Scheme *scheme, GError **error)
{
    if (!name || !g_ascii_strcasecmp(name, "none"))
        return &profile_none;
    if (g_ascii_strcasecmp(name, "picture"))
        cli_misuse(error, "there is no profile \"%s\": use " PROFILE_NAMES, name);
    else if (!scheme || (scheme->code != MCFEC_RLC_GF256 && scheme->code != MCFEC_RAPTOR))
        cli_misuse(error, "--profile picture needs the scheme rlc or raptor");
    else
        return scheme->code == MCFEC_RAPTOR ? &profile_picture_in_blocks : &profile_picture;
    return NULL;
}

guint profile_window_ms(const Profile *profile, guint latency_ms)
{
    return profile->window_ms ? MAX(profile->window_ms, latency_ms) : 0;
}

guint profile_buffer_ms(const Profile *profile, guint latency_ms)
{
    const guint share_ms = profile->buffer_ms * latency_ms / profile->latency_ms;

    return MIN(profile->buffer_ms, MAX(share_ms, LEAST_BUFFER_MS));
}
