/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* A key that 3GPP TS 33.180 hands to a whole group, such as a GMK, and the SRTP keys that come of
 * it. */
#pragma once

#include <glib.h>

enum {
    MCFEC_GROUP_KEY_MAX_BYTES = 32,
    MCFEC_GROUP_RAND_MAX_BYTES = 255,
    /* An AES-GCM master key and its salt */
    MCFEC_DERIVED_KEY_BYTES = 16 + 12,
    /* The GMK-ID and the GUK-ID (clause 7.4.2) */
    GROUP_MKI_BYTES = 8,
};

typedef enum McfecService {
    MCFEC_SERVICE_NONE,
    MCFEC_SERVICE_MCVIDEO,
    MCFEC_SERVICE_MCPTT,
} McfecService;

typedef enum McfecKeyUse {
    MCFEC_KEY_FOR_MEDIA,
    MCFEC_KEY_FOR_MAPS,
} McfecKeyUse;

typedef struct McfecGroupKey {
    guint32 id;
    guint32 size, rand_size;
    guint8 bytes[MCFEC_GROUP_KEY_MAX_BYTES], rand[MCFEC_GROUP_RAND_MAX_BYTES + 1];
} McfecGroupKey;

/* Returns NULL, or a sentence that says what is wrong without quoting the key. */
const gchar *mcfec_group_key_parse(McfecGroupKey *key, const gchar *id_hex, const gchar *hex,
                                   const gchar *rand_hex);

/* The GUK-ID of the sender who has this MC service ID. */
guint32 mcfec_group_key_user_id(const McfecGroupKey *key, const gchar *user);

/* `bundle` is MIKEY's CSB ID: a GUK-ID for media, and else the key's own ID. */
void mcfec_group_key_derive(const McfecGroupKey *key, McfecKeyUse use, McfecService service,
                            guint32 bundle, guint8 to[MCFEC_DERIVED_KEY_BYTES]);
