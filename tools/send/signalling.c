/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "send/signalling.h"

#include "common/cli/cli.h"
#include "common/cli/scheme.h"
#include "support/service.h"
#include "support/session_files.h"
#include "support/tmgi.h"

void signalling_clear(Signalling *s)
{
    char *texts[] = { s->dialect_name, s->tmgi_text, s->service_name, s->group,
                      s->control,      s->key_path,  s->user };

    for (size_t i = 0; i < G_N_ELEMENTS(texts); i++)
        g_free(texts[i]);
    g_clear_pointer(&s->keys, mcfec_key_file_unref);
}

static gboolean read_dialect(Signalling *s, gboolean needs_ietf, GError **error)
{
    const char *name = s->dialect_name                             ? s->dialect_name
                       : (s->group || s->is_strict) && !needs_ietf ? "3gpp"
                                                                   : "ietf";

    s->dialect = g_ascii_strcasecmp(name, "3gpp") ? MCFEC_DIALECT_IETF : MCFEC_DIALECT_3GPP;
    if (s->dialect == MCFEC_DIALECT_IETF)
        return !g_ascii_strcasecmp(name, "ietf") ||
               cli_misuse(error, "there is no dialect \"%s\": use ietf or 3gpp", name);
    return !needs_ietf || cli_misuse(error, "the SDP of 3GPP has no words for raptorq, or for "
                                            "--framing rtp: use --dialect ietf");
}

static gboolean read_tmgi(Signalling *s, GError **error)
{
    const char *hex =
        s->tmgi_text ? s->tmgi_text + (g_ascii_strncasecmp(s->tmgi_text, "0x", 2) ? 0 : 2) : NULL;
    const gsize size = hex ? strlen(hex) / 2 : 0;
    guint64 number;

    if (!hex)
        return TRUE;
    if (strlen(hex) % 2 || (size != TMGI_BYTES && size != TMGI_SERVICE_BYTES) ||
        !g_ascii_string_to_unsigned(hex, 16, 0, G_MAXUINT64, &number, NULL))
        return cli_misuse(error, "--tmgi is \"%s\", but must be 12 hex digits, or 6 with no PLMN",
                          s->tmgi_text);
    s->tmgi = tmgi_of_number(number, (guint8)size);
    /* In SDP it is a number, and that would lose the difference. */
    return size == TMGI_SERVICE_BYTES || number >> 8 * TMGI_SERVICE_BYTES ||
           cli_misuse(error, "--tmgi must have a service ID other than 000000");
}

static gboolean read_keys(Signalling *s, GError **error)
{
    if (!s->key_path)
        return !s->user || cli_misuse(error, "--user is for --keys");
    if (!s->user || !*s->user)
        return cli_misuse(error, "--keys needs --user, the talker's MC service ID");
    if (g_file_test(s->key_path, G_FILE_TEST_EXISTS) &&
        !g_file_test(s->key_path, G_FILE_TEST_IS_REGULAR))
        return cli_misuse(error, "--keys needs a plain file, since it is read more than once");
    return (s->keys = session_load_keys(s->key_path, error)) &&
           (mcfec_key_file_get_key(s->keys, MCFEC_KEY_FOR_MEDIA, 0) ||
            cli_fail(error, "%s: it has no gmk to encrypt the media with", s->key_path));
}

gboolean signalling_read(Signalling *s, gboolean needs_ietf, GError **error)
{
    s->service = cli_find_service(s->service_name);
    if (s->service_name && !s->service)
        return cli_misuse(error, "there is no service \"%s\": use mcvideo or mcptt",
                          s->service_name);
    s->names_area = s->service_area != G_MININT;
    if (s->names_area && !(s->group && s->is_strict))
        return cli_misuse(error, "--service-area is for --group with --strict-3gpp");
    if (!s->names_area)
        s->service_area = 1;
    if (s->control && !s->group)
        return cli_misuse(error, "--control is for --group");
    return cli_check_range("service-area", s->service_area, 0, G_MAXUINT16, error) &&
           cli_check_group(s->group, error) && read_dialect(s, needs_ietf, error) &&
           read_tmgi(s, error) && read_keys(s, error);
}
