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

static const gchar *const kinds[] = {
    [MCFEC_KEY_FOR_MEDIA] = "gmk", [MCFEC_KEY_FOR_MAPS] = "mscck", [MCFEC_KEY_FOR_REPORTS] = "musik"
};

struct _McfecKeyFile {
    KeyList lists[G_N_ELEMENTS(kinds)];
    gboolean has_key;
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

static KeyList *find_list(McfecKeyFile *file, const gchar *kind)
{
    for (gsize i = 0; i < G_N_ELEMENTS(kinds); i++)
        if (!g_ascii_strcasecmp(kind, kinds[i]))
            return &file->lists[i];
    return NULL;
}

/* A heading has no run of digits as long as a key's ID. */
static gboolean read_line(McfecKeyFile *file, gchar *text, guint line, GError **error)
{
    g_auto(GStrv) words = split_words(g_strdelimit(text, "#", '\0'), " \t,;=|\"'");

    if (!words[0] || (!file->has_key && !g_regex_match_simple("[[:xdigit:]]{8}", text, 0, 0)))
        return TRUE;
    g_strdelimit(words[0], ":", '\0');
    file->has_key = TRUE;

    KeyList *list = find_list(file, words[0]);
    const gchar *fault =
        list && g_strv_length(words) == 4
            ? mcfec_group_key_parse(next_place(list), words[1], words[2], words[3])
            : "expected gmk, mscck or musik, and then an ID, a key and a RAND in hex";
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
    if (file->has_key)
        return g_steal_pointer(&file);
    g_set_error(error, MCFEC_SESSION_ERROR, MCFEC_SESSION_ERROR_NO_KEY,
                "line 1: there is no key: expected a line of gmk ID KEY RAND");
    return NULL;
}

const McfecGroupKey *mcfec_key_file_get_key(const McfecKeyFile *file, McfecKeyUse use, guint age)
{
    const KeyList *list = file && use < G_N_ELEMENTS(kinds) ? &file->lists[use] : NULL;

    return list && age < list->count ? &list->keys[list->count - 1 - age] : NULL;
}
