/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Reads a file of group keys. */
#include "session/sdp/sdp_lines.h"
#include "support/secret.h"
#include "util/text.h"

#include <string.h>

/* The last ones of the file, in its order. */
typedef struct KeyList {
    McfecGroupKey keys[MCFEC_CRYPTO_MAX_KEYS];
    guint count;
} KeyList;

struct _McfecKeyFile {
    KeyList gmks, msccks;
};

static void wipe(gpointer file)
{
    explicit_bzero(file, sizeof(McfecKeyFile));
}

McfecKeyFile *mcfec_key_file_ref(McfecKeyFile *file)
{
    return g_atomic_rc_box_acquire(file);
}

void mcfec_key_file_unref(McfecKeyFile *file)
{
    g_atomic_rc_box_release_full(file, wipe);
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

static gboolean read_lines(McfecKeyFile *file, gchar *text, GError **error)
{
    const gsize length = strlen(text);
    gboolean is_good = TRUE;
    guint line = 1;

    for (gchar *rest = text, *at; is_good && (at = strsep(&rest, "\n"));)
        is_good = read_line(file, at, line++, error);
    explicit_bzero(text, length);
    return is_good;
}

McfecKeyFile *mcfec_key_file_parse(const gchar *text, gsize size, GError **error)
{
    g_autoptr(McfecKeyFile) file = g_atomic_rc_box_new0(McfecKeyFile);
    g_autofree gchar *decoded =
        size <= MCFEC_SESSION_MAX_BYTES ? text_decode(text, size, NULL) : NULL;

    if (!decoded) {
        fail_at(error, 1, "the file is over the limit of %d KiB", MCFEC_SESSION_MAX_BYTES >> 10);
        return NULL;
    }
    if (!read_lines(file, decoded, error))
        return NULL;
    if (file->gmks.count || file->msccks.count)
        return g_steal_pointer(&file);
    g_set_error(error, MCFEC_SESSION_ERROR, MCFEC_SESSION_ERROR_NO_KEY,
                "line 1: there is no key: expected a line of gmk ID KEY RAND");
    return NULL;
}

const McfecGroupKey *mcfec_key_file_get_key(const McfecKeyFile *file, McfecKeyUse use, guint age)
{
    const KeyList *list = !file ? NULL : use == MCFEC_KEY_FOR_MAPS ? &file->msccks : &file->gmks;

    return list && age < list->count ? &list->keys[list->count - 1 - age] : NULL;
}
