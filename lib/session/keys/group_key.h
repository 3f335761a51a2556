/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* A key that 3GPP TS 33.180 hands to a whole group, such as a GMK, and the SRTP keys that come of
 * it. */
#pragma once

#include <glib.h>

enum {
    GROUP_KEY_MAX_BYTES = 32,
    GROUP_RAND_MAX_BYTES = 255,
    /* An AES-GCM master key and its salt */
    DERIVED_KEY_BYTES = 16 + 12,
    /* The GMK-ID and the GUK-ID (clause 7.4.2) */
    GROUP_MKI_BYTES = 8,
};

typedef enum Service {
    SERVICE_NONE,
    SERVICE_MCVIDEO,
    SERVICE_MCPTT,
} Service;

typedef enum KeyUse {
    KEY_FOR_MEDIA,
    KEY_FOR_MAPS,
} KeyUse;

typedef struct GroupKey {
    guint32 id;
    guint32 size, rand_size;
    guint8 bytes[GROUP_KEY_MAX_BYTES], rand[GROUP_RAND_MAX_BYTES + 1];
} GroupKey;

/* Returns NULL, or a sentence that says what is wrong without quoting the key. */
const gchar *group_key_parse(GroupKey *key, const gchar *id_hex, const gchar *hex,
                             const gchar *rand_hex);

/* The GUK-ID of the sender who has this MC service ID. */
guint32 group_key_user_id(const GroupKey *key, const gchar *user);

/* `bundle` is MIKEY's CSB ID: a GUK-ID for media, and else the key's own ID. */
void group_key_derive(const GroupKey *key, KeyUse use, Service service, guint32 bundle,
                      guint8 to[DERIVED_KEY_BYTES]);
