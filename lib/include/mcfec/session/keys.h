/* SPDX-License-Identifier: LGPL-2.1-or-later */
#ifndef MCFEC_SESSION_KEYS_H
#define MCFEC_SESSION_KEYS_H

#include <mcfec/session/description.h>

G_BEGIN_DECLS

/**
 * SECTION:keys
 * @title: Group keys
 * @short_description: Derive SRTP keys from a group's
 * @include: mcfec/session.h
 *
 * 3GPP TS 33.180 hands one key to a whole group, from which each sender's SRTP key is derived. How
 * that key arrives, by MIKEY-SAKKE, is the application's business.
 */

#define MCFEC_GROUP_KEY_MAX_BYTES 32
#define MCFEC_GROUP_RAND_MAX_BYTES 255

/**
 * MCFEC_DERIVED_KEY_BYTES:
 *
 * An AES-GCM master key of 16 bytes, and then its salt.
 */
#define MCFEC_DERIVED_KEY_BYTES 28

/**
 * McfecKeyUse:
 * @MCFEC_KEY_FOR_MEDIA: A GMK, which protects media.
 * @MCFEC_KEY_FOR_MAPS: An MSCCK, which protects maps.
 * @MCFEC_KEY_FOR_REPORTS: A MuSiK, which protects the RTCP of media on a bearer.
 */
typedef enum {
    MCFEC_KEY_FOR_MEDIA,
    MCFEC_KEY_FOR_MAPS,
    MCFEC_KEY_FOR_REPORTS,
} McfecKeyUse;

typedef struct _McfecGroupKey McfecGroupKey;

/**
 * McfecGroupKey:
 * @id: The key's ID.
 * @size: The length of @bytes, from 16.
 * @rand_size: The length of @rand, from 16.
 * @bytes: The key.
 * @rand: The RAND that came with it.
 */
struct _McfecGroupKey {
    guint32 id;
    guint32 size;
    guint32 rand_size;
    guint8 bytes[MCFEC_GROUP_KEY_MAX_BYTES];
    guint8 rand[MCFEC_GROUP_RAND_MAX_BYTES + 1];
};

/**
 * mcfec_group_key_parse:
 * @key: Gets the key.
 * @id_hex: (nullable): Its ID.
 * @hex: (nullable): The key.
 * @rand_hex: (nullable): Its RAND.
 *
 * Returns: (transfer none) (nullable): %NULL, or a static sentence that says what is wrong.
 */
MCFEC_API const gchar *mcfec_group_key_parse(McfecGroupKey *key, const gchar *id_hex,
                                             const gchar *hex, const gchar *rand_hex);

/**
 * mcfec_group_key_user_id:
 * @key: A GMK.
 * @user: A sender's MC service ID.
 *
 * Returns: That sender's GUK-ID, which is the second half of the MKI in its packets.
 */
MCFEC_API guint32 mcfec_group_key_user_id(const McfecGroupKey *key, const gchar *user);

/**
 * mcfec_group_key_derive:
 * @key: A group's key, which must have been filled in.
 * @use: What it protects.
 * @service: MCVideo or MCPTT.
 * @bundle: MIKEY's CSB ID. For media it is the sender's GUK-ID, and else the key's own ID.
 * @to: (out caller-allocates) (array fixed-size=28): Gets %MCFEC_DERIVED_KEY_BYTES.
 */
MCFEC_API void mcfec_group_key_derive(const McfecGroupKey *key, McfecKeyUse use,
                                      McfecService service, guint32 bundle, guint8 *to);

/**
 * McfecKeyFile:
 *
 * The keys of a file in which each line is `gmk`, `mscck` or `musik`, an ID, a key and a RAND.
 */
typedef struct _McfecKeyFile McfecKeyFile;

MCFEC_API GType mcfec_group_key_get_type(void);
MCFEC_API GType mcfec_key_file_get_type(void);

/**
 * mcfec_key_file_parse: (constructor)
 * @text: (array length=size) (element-type guint8): The file, as people save it.
 * @size: Its length in bytes.
 * @error: Where to say what is wrong.
 *
 * Returns: (transfer full): The last %MCFEC_CRYPTO_MAX_KEYS keys of each use, or %NULL.
 */
MCFEC_API McfecKeyFile *mcfec_key_file_parse(const gchar *text, gsize size, GError **error);

/**
 * mcfec_key_file_ref:
 * @file: Keys.
 *
 * Returns: (transfer full): @file.
 */
MCFEC_API McfecKeyFile *mcfec_key_file_ref(McfecKeyFile *file);

/**
 * mcfec_key_file_unref:
 * @file: (transfer full): Keys, which are wiped with their last reference.
 */
MCFEC_API void mcfec_key_file_unref(McfecKeyFile *file);
G_DEFINE_AUTOPTR_CLEANUP_FUNC(McfecKeyFile, mcfec_key_file_unref)

/**
 * mcfec_key_file_get_key:
 * @file: (nullable): Keys, or %NULL for none.
 * @use: Which kind.
 * @age: 0 for the last in the file, which is the one to send with. 1 is the one before it.
 *
 * Returns: (transfer none) (nullable): The key, or %NULL if there are not so many.
 */
MCFEC_API const McfecGroupKey *mcfec_key_file_get_key(const McfecKeyFile *file, McfecKeyUse use,
                                                      guint age);

G_END_DECLS

#endif
