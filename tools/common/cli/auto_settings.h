/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Settings for video that is yet to be seen, on a bearer whose channel is known. */
#pragma once

#include "common/cli/profile.h"

enum {
    AUTO_SETTINGS_PDU_BYTES = 498
};

typedef struct AutoSettings {
    const char *channel; /* as channel_read() takes it, or NULL */
    McfecCode code;
    guint latency_ms, key_frame_ms;
    guint added_bytes; /* to most packets, by SRTP */
    const Profile *profile;
} AutoSettings;

typedef struct Sizes {
    guint mtu_bytes, symbol_bytes;
} Sizes;

/* Packets that fill PDUs, for media of about this rate. Both are 0 if that would not help. */
Sizes auto_settings_sizes(const AutoSettings *f, guint64 bitrate);

/* The highest code rate that meets 0.1% where the bearer has room to spare, or 0 if none does. */
double auto_settings_code_rate(const AutoSettings *f, guint64 bitrate);

/* The most media that meets 0.1% with repair in the rest of the bearer, as an encoder's bit/s. It
 * is 0 if there is no such plan, and that takes about a second to find. */
guint64 auto_settings_media_bitrate(const AutoSettings *f, guint64 bearer_bitrate);

/* Whether the others have anything to say for this code. */
gboolean auto_settings_can_plan(McfecCode code, const Profile *profile);
