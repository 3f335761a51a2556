/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "session/keys/key_file.h"

#include "session/sdp/crypto.h"
#include "support/read_file.h"
#include "support/secret.h"

#include <string.h>

void key_file_clear(McfecKeyFile *file)
{
    explicit_bzero(file, sizeof(*file));
}

static McfecGroupKey *next_place(KeyList *list)
{
    if (list->count < MCFEC_CRYPTO_MAX_KEYS)
        return &list->keys[list->count++];
    memmove(list->keys, list->keys + 1, sizeof(list->keys) - sizeof(*list->keys));
    return &list->keys[MCFEC_CRYPTO_MAX_KEYS - 1];
}

/* A heading has no run of digits as long as a key's ID. */
static gboolean read_line(McfecKeyFile *file, gchar *text, guint line, GError **error)
{
    g_auto(GStrv) words = split_words(g_strdelimit(text, "#", '\0'), " \t,;=|\"'");

    if (!words[0] || (!file->gmks.count && !file->msccks.count &&
                      !g_regex_match_simple("[[:xdigit:]]{8}", text, 0, 0)))
        return TRUE;
    g_strdelimit(words[0], ":", '\0');

    KeyList *list = !g_ascii_strcasecmp(words[0], "gmk")     ? &file->gmks
                    : !g_ascii_strcasecmp(words[0], "mscck") ? &file->msccks
                                                             : NULL;
    const gchar *fault = list && g_strv_length(words) == 4
                             ? mcfec_group_key_parse(next_place(list), words[1], words[2], words[3])
                             : "expected gmk or mscck, and then an ID, a key and a RAND in hex";
    for (gchar **word = words; *word; word++)
        explicit_bzero(*word, strlen(*word));
    return !fault || fail_at(error, line, "%s", fault);
}

gboolean key_file_parse(McfecKeyFile *file, const gchar *data, gsize size, GError **error)
{
    g_autoptr(Secret) text = decode_text(data, MIN(size, MCFEC_SESSION_MAX_BYTES));
    const gsize length = strlen(text);
    gboolean is_good =
        size <= MCFEC_SESSION_MAX_BYTES ||
        fail_at(error, 1, "the file is over the limit of %d KiB", MCFEC_SESSION_MAX_BYTES >> 10);
    guint line = 1;

    key_file_clear(file);
    g_strdelimit(text, "\n", '\0');
    for (gchar *at = text, *next; is_good && at < text + length; at = next) {
        next = at + strlen(at) + 1;
        is_good = read_line(file, at, line++, error);
    }
    explicit_bzero(text, length);
    if (is_good && !file->gmks.count && !file->msccks.count) {
        g_set_error(error, MCFEC_SESSION_ERROR, MCFEC_SESSION_ERROR_NO_KEY,
                    "line 1: there is no key: expected a line of gmk ID KEY RAND");
        return FALSE;
    }
    if (!is_good)
        key_file_clear(file);
    return is_good;
}

gboolean key_file_load(McfecKeyFile *file, const gchar *path, GError **error)
{
    g_autoptr(GBytes) text = session_read_file(path, error);

    if (!text)
        return FALSE;
    if (key_file_parse(file, g_bytes_get_data(text, NULL), g_bytes_get_size(text), error))
        return TRUE;
    session_blame_files(error, path, NULL);
    return FALSE;
}

void key_file_maps_crypto(const McfecKeyFile *file, McfecService service, McfecCrypto *crypto)
{
    const KeyList *list = &file->msccks;

    *crypto =
        (McfecCrypto){ .suite = list->count ? MCFEC_CRYPTO_GCM : NULL, .key_count = list->count };
    for (guint i = 0; i < list->count; i++) {
        const McfecGroupKey *key = &list->keys[list->count - 1 - i];
        guint8 derived[MCFEC_DERIVED_KEY_BYTES];

        mcfec_group_key_derive(key, MCFEC_KEY_FOR_MAPS, service, key->id, derived);
        crypto->keys[i] =
            (McfecCryptoKey){ hex_of(derived, sizeof(derived)), g_strdup_printf("%08x", key->id) };
        explicit_bzero(derived, sizeof(derived));
    }
}
