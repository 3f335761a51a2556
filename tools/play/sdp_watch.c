/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "play/sdp_watch.h"

#include "common/cli/cli.h"
#include "play/calls.h"
#include "support/session_files.h"
#include <mcfec/session.h>

static char *read_playable(const SdpWatch *f, McfecSession **session, GError **error)
{
    g_autofree char *text = session_read_sdp(f->options->sdp, f->options->repair_sdp, error);
    g_autoptr(McfecSession) read =
        text ? mcfec_session_parse(text, strlen(text), f->flags, error) : NULL;

    if (text && !(read && session_check_ports(read, error) &&
                  calls_check(read, f->options->group, error))) {
        session_blame_files(error, f->options->sdp, f->options->repair_sdp);
        return NULL;
    }
    if (session)
        *session = g_steal_pointer(&read);
    return g_steal_pointer(&text);
}

gboolean sdp_watch_open(SdpWatch *f, const PlayOptions *options, GError **error)
{
    g_autoptr(McfecKeyFile) keys = NULL;

    if (options->key_path && !(keys = session_load_keys(options->key_path, error)))
        return FALSE;
    *f = (SdpWatch){ .options = options,
                     .flags = mcfec_key_file_get_key(keys, MCFEC_KEY_FOR_MEDIA, 0)
                                  ? MCFEC_PARSE_HAS_GMK
                                  : MCFEC_PARSE_DEFAULT };
    file_has_changed(options->sdp, &f->seen[0]);
    file_has_changed(options->repair_sdp, &f->seen[1]);
    f->text = read_playable(f, &f->session, error);
    return f->text != NULL;
}

void sdp_watch_clear(SdpWatch *f)
{
    g_clear_pointer(&f->text, g_free);
    g_clear_pointer(&f->next_text, g_free);
    g_clear_pointer(&f->session, mcfec_session_unref);
}

/* Each start of a sender has an o= line of its own, which changes nothing for a receiver. */
static char *essence_of(const char *text)
{
    g_autoptr(GRegex) origin = g_regex_new("^o=.*", G_REGEX_MULTILINE, 0, NULL);

    return g_regex_replace_literal(origin, text, -1, 0, "", 0, NULL);
}

/* An empty file is taken to be still in the writing. */
static gboolean has_new_text(const char *path, GStatBuf *seen)
{
    return file_has_changed(path, seen) && seen->st_size;
}

gboolean sdp_watch_has_news(SdpWatch *f)
{
    const gboolean first_has_changed = has_new_text(f->options->sdp, &f->seen[0]);
    g_autoptr(GError) error = NULL;

    if (!has_new_text(f->options->repair_sdp, &f->seen[1]) && !first_has_changed)
        return f->next_text != NULL;

    g_autofree char *text = read_playable(f, NULL, &error);
    if (!text) {
        cli_note("warning: the session stays as it was, since %s", error->message);
        return f->next_text != NULL;
    }

    g_autofree char *old = essence_of(f->text);
    g_autofree char *new = essence_of(text);
    g_clear_pointer(&f->next_text, g_free);
    f->next_text = g_str_equal(old, new) ? NULL : g_steal_pointer(&text);
    return f->next_text != NULL;
}

void sdp_watch_move_on(SdpWatch *f)
{
    g_free(f->text);
    mcfec_session_unref(f->session);
    f->text = g_steal_pointer(&f->next_text);
    f->session = mcfec_session_parse(f->text, strlen(f->text), f->flags, NULL);
}
