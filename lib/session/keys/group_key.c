/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Deriving SRTP keys from a group's (3GPP TS 33.180 clause 7.4). */
#include "support/secret.h"

#include <mcfec/session.h>
#include <string.h>

enum {
    LEAST_BYTES = 16,
    MASTER_KEY_BYTES = 16,
    SHA256_BYTES = 32,
    /* TS 33.180 annex F.1.3 */
    USER_SALT_FUNCTION = 0x50,
    USER_SALT_MASK = 0x0fffffff,
    /* RFC 3830 clause 4.1.3 */
    LABEL_OF_KEY = 0x2ad01c64,
    LABEL_OF_SALT = 0x39a2c14b,
};

/* TS 33.180 table E.1.3-1. It has none for the MSCCK, which annex H treats as a MuSiK. */
static const guint8 crypto_sessions[][3] = {
    [MCFEC_KEY_FOR_MEDIA] = { [MCFEC_SERVICE_MCPTT] = 4, [MCFEC_SERVICE_MCVIDEO] = 5 },
    [MCFEC_KEY_FOR_MAPS] = { [MCFEC_SERVICE_MCPTT] = 7, [MCFEC_SERVICE_MCVIDEO] = 9 },
    [MCFEC_KEY_FOR_REPORTS] = { [MCFEC_SERVICE_MCPTT] = 7, [MCFEC_SERVICE_MCVIDEO] = 9 },
};

const gchar *mcfec_group_key_parse(McfecGroupKey *key, const gchar *id_hex, const gchar *hex,
                                   const gchar *rand_hex)
{
    guint32 id = 0;

    *key = (McfecGroupKey){ 0 };

    const gssize size = hex_parse(key->bytes, MCFEC_GROUP_KEY_MAX_BYTES, hex);
    const gssize rand_size = hex_parse(key->rand, MCFEC_GROUP_RAND_MAX_BYTES, rand_hex);
    if (hex_parse((guint8 *)&id, sizeof(id), id_hex) != sizeof(id))
        return "a group key's ID must be 8 hex digits";
    if (size < LEAST_BYTES)
        return "a group key must be 16 to 32 bytes, in hex";
    if (rand_size < LEAST_BYTES)
        return "a group key's RAND must be 16 to 255 bytes, in hex";
    key->id = GUINT32_FROM_BE(id);
    key->size = (guint32)size;
    key->rand_size = (guint32)rand_size;
    return NULL;
}

static void finish(GHmac *hmac, guint8 *to, gsize size)
{
    guint8 digest[SHA256_BYTES];

    g_hmac_get_digest(hmac, digest, &(gsize){ sizeof(digest) });
    g_hmac_unref(hmac);
    memcpy(to, digest, size);
    explicit_bzero(digest, sizeof(digest));
}

static GHmac *begin(const McfecGroupKey *key)
{
    return g_hmac_new(G_CHECKSUM_SHA256, key->bytes, key->size);
}

static void add_number(GHmac *hmac, guint32 number, gsize size)
{
    const guint32 big = GUINT32_TO_BE(number);

    g_hmac_update(hmac, (const guint8 *)&big + sizeof(big) - size, (gssize)size);
}

guint32 mcfec_group_key_user_id(const McfecGroupKey *key, const gchar *user)
{
    GHmac *hmac = begin(key);
    guint32 words[SHA256_BYTES / sizeof(guint32)];

    add_number(hmac, USER_SALT_FUNCTION, 1);
    g_hmac_update(hmac, (const guint8 *)user, -1);
    add_number(hmac, (guint32)strlen(user), 2);
    finish(hmac, (guint8 *)words, sizeof(words));
    return key->id ^ (GUINT32_FROM_BE(words[G_N_ELEMENTS(words) - 1]) & USER_SALT_MASK);
}

typedef struct Label {
    guint32 constant, session, bundle;
} Label;

static void add_label(GHmac *hmac, const McfecGroupKey *key, Label label)
{
    add_number(hmac, label.constant, 4);
    add_number(hmac, label.session, 1);
    add_number(hmac, label.bundle, 4);
    g_hmac_update(hmac, key->rand, key->rand_size);
}

/* RFC 3830 clause 4.1.2 with SHA-256 (RFC 6043 clause 6.1), where key and result fit one block. */
static void expand(const McfecGroupKey *key, Label label, guint8 *to, gsize size)
{
    GHmac *inner = begin(key), *outer = begin(key);
    guint8 seed[SHA256_BYTES];

    add_label(inner, key, label);
    finish(inner, seed, sizeof(seed));
    g_hmac_update(outer, seed, sizeof(seed));
    add_label(outer, key, label);
    finish(outer, to, size);
    explicit_bzero(seed, sizeof(seed));
}

void mcfec_group_key_derive(const McfecGroupKey *key, McfecKeyUse use, McfecService service,
                            guint32 bundle, guint8 *to)
{
    g_return_if_fail(key->size && key->rand_size);

    const guint32 session = crypto_sessions[use][service];
    expand(key, (Label){ LABEL_OF_KEY, session, bundle }, to, MASTER_KEY_BYTES);
    expand(key, (Label){ LABEL_OF_SALT, session, bundle }, to + MASTER_KEY_BYTES,
           MCFEC_DERIVED_KEY_BYTES - MASTER_KEY_BYTES);
}
