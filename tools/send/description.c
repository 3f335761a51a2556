/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "send/description.h"

#include "send/media.h"
#include "support/read_file.h"

#include <errno.h>
#include <fcntl.h>
#include <glib/gstdio.h>
#include <sys/file.h>
#include <unistd.h>

/* A new file takes the old one's place, so that it never has a wider mode or half its text. */
static gboolean save(const char *path, const char *text, GError **error)
{
    g_autofree char *temporary = g_strconcat(path, ".XXXXXX", NULL);

    if (g_file_test(path, G_FILE_TEST_EXISTS) && !g_file_test(path, G_FILE_TEST_IS_REGULAR))
        return cli_fail(error, "cannot write \"%s\": it is not a plain file", path);

    const int file = g_mkstemp_full(temporary, O_WRONLY, strstr(text, "inline:") ? 0600 : 0666);
    const gboolean written = file >= 0 && write(file, text, strlen(text)) == (ssize_t)strlen(text);
    if (file >= 0 && close(file) == 0 && written && g_rename(temporary, path) == 0)
        return TRUE;
    cli_fail(error, "cannot write \"%s\": %s", path, g_strerror(errno));
    g_unlink(temporary);
    return FALSE;
}

static char *join_bearer(const SendOptions *o, McfecOffer *offer, MapSender **map_sender,
                         GError **error)
{
    g_autoptr(GBytes) old =
        g_file_test(o->sdp, G_FILE_TEST_IS_REGULAR) ? session_read_file(o->sdp, NULL) : NULL;
    g_autoptr(GError) cause = NULL;
    g_auto(Bearer) bearer = { 0 };

    if (!bearer_announce(&bearer, old, offer, &o->control, o->signalling.control != NULL, &cause)) {
        cli_fail(error,
                 "cannot share the announcement \"%s\": %s. Name another file with --sdp, or "
                 "remove that one",
                 o->sdp, cause->message);
        return NULL;
    }
    if (!(*map_sender = map_sender_new(o, &bearer, error)) ||
        (bearer.is_new && !save(o->sdp, bearer.text, error)))
        return NULL;
    return mcfec_offer_to_sdp(offer, error);
}

/* Talkers who start together take turns at the file. It is replaced, so its folder is what they
 * lock. */
static char *announce(const SendOptions *o, McfecOffer *offer, MapSender **map_sender,
                      GError **error)
{
    g_autofree char *path = g_path_get_dirname(o->sdp);
    const int folder = open(path, O_RDONLY | O_CLOEXEC);

    if (folder >= 0)
        flock(folder, LOCK_EX);

    char *sdp = join_bearer(o, offer, map_sender, error);
    if (folder >= 0)
        close(folder);
    return sdp;
}

char *description_publish(const SendOptions *o, const Input *input, MapSender **map_sender,
                          GError **error)
{
    McfecOffer offer = media_offer(o, input);

    if (o->signalling.group)
        return announce(o, &offer, map_sender, error);

    g_autofree char *sdp = mcfec_offer_to_sdp(&offer, error);
    return sdp && save(o->sdp, sdp, error) ? g_steal_pointer(&sdp) : NULL;
}
