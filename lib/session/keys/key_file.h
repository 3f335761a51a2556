/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* A file of group keys. Each line is `gmk` or `mscck`, then the key's ID, the key and its RAND. */
#pragma once

#include "session/keys/group_key.h"
#include "session/sdp/flows.h"

/* The last ones of the file, in its order. The very last is the one to send with. */
typedef struct KeyList {
    McfecGroupKey keys[MCFEC_CRYPTO_MAX_KEYS];
    guint count;
} KeyList;

typedef struct McfecKeyFile {
    KeyList gmks, msccks;
} McfecKeyFile;

/* The code in SESSION_ERROR of a file with no key and no other fault. */
enum {
    MCFEC_SESSION_ERROR_NO_KEY = 1
};

/* An error names the line, and never shows a key. */
gboolean key_file_parse(McfecKeyFile *file, const gchar *data, gsize size, GError **error);
gboolean key_file_load(McfecKeyFile *file, const gchar *path, GError **error);
void key_file_clear(McfecKeyFile *file);
G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC(McfecKeyFile, key_file_clear)

/* The SRTCP keys of maps, as if an SDP gave them. With no MSCCK there is no suite. */
void key_file_maps_crypto(const McfecKeyFile *file, McfecService service, McfecCrypto *crypto);
