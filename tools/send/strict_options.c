/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "send/strict_options.h"

#include "common/cli/strict_3gpp.h"
#include "send/media.h"
#include "support/tx_socket.h"

#include <string.h>

/* TS 26.346 clause 8.2.2.11 */
#define HANDSET_BUFFER_BYTES 1e6

gboolean strict_options_check(const SendOptions *o, GError **error)
{
    const char *dialect = o->signalling.dialect_name;
    const struct {
        gboolean is_given;
        const char *option, *reason;
    } refused[] = {
        { dialect && g_ascii_strcasecmp(dialect, "3gpp"), "dialect",
          "a handset reads only the SDP of TS 26.346" },
        { o->encrypt, "encrypt", "a handset has no key from an SDP (TS 33.180 7.4). Use --keys" },
        { o->reports, "reports", "a handset sends none (TS 26.346 8.3.1.7)" },
        { o->is_adaptive, "adaptive", "a handset sends no reports (TS 26.346 8.3.1.7)" },
        { o->signalling.group && !g_uri_peek_scheme(o->signalling.group), "group",
          "a group's name must be a URI, such as sip:engine4@example.org" },
        { o->copy, "copy", "a copy may have a codec or a profile that a handset lacks" },
    };

    for (gsize i = 0; i < G_N_ELEMENTS(refused); i++)
        if (refused[i].is_given)
            return cli_misuse(error, "--strict-3gpp refuses --%s: %s", refused[i].option,
                              refused[i].reason);
    return strict_check(&(StrictWords){ o->scheme_name, o->framing_name, o->codec_name }, error);
}

static gboolean is_multicast(const char *text)
{
    g_autoptr(GInetAddress) address = g_inet_address_new_from_string(text);

    return address && g_inet_address_get_is_multicast(address);
}

gboolean strict_options_complete(SendOptions *o, GError **error)
{
    const Signalling *s = &o->signalling;

    if (!is_multicast(o->address) || !is_multicast(o->control.address))
        return cli_misuse(error, "--strict-3gpp needs a multicast address in --%s",
                          is_multicast(o->address) ? "control" : "to");
    if (s->keys && !mcfec_key_file_get_key(s->keys, MCFEC_KEY_FOR_REPORTS, 0))
        return cli_fail(error,
                        "%s: --strict-3gpp needs a musik too, for sender reports (TS 33.180 9.4.3)",
                        s->key_path);
    o->source = tx_socket_find_source(o->address, o->interface);
    /* Linux picks no source for multicast on loopback, though a socket may be bound to one. */
    if (!o->source && !g_strcmp0(o->interface, "lo"))
        o->source = g_strdup(strchr(o->address, ':') ? "::1" : "127.0.0.1");
    return o->source ||
           cli_fail(error, "--strict-3gpp must announce the sender's address, and the network "
                           "interface has none: name another with --iface");
}

gboolean strict_options_drop_fec(SendOptions *o, GError **error)
{
    if (o->scheme && (o->scheme_name || !o->code_rate_is_open))
        return cli_misuse(error,
                          "--strict-3gpp refuses --%s: MCPTT has no FEC (TS 24.379 14.2.2.2)",
                          o->scheme_name ? "scheme" : "code-rate");
    if (o->scheme)
        cli_note("3GPP has no FEC for MCPTT, so none is sent.");
    o->scheme = NULL;
    return TRUE;
}

gboolean strict_options_check_media(const SendOptions *o, const Input *input, GError **error)
{
    const McfecOffer offer = media_offer(o, input);
    const double bitrate =
        (double)offer.media[0].bitrate + offer.media[1].bitrate + offer.repair.bitrate;

    if (input->video.exists && !strict_check_level(media_h264_level(o, input), error))
        return FALSE;
    return !o->scheme || bitrate / 8 * o->latency_ms / 1000 <= HANDSET_BUFFER_BYTES ||
           cli_fail(error, "--strict-3gpp refuses so much in one --latency: a handset's FEC holds "
                           "1 MB (TS 26.346 8.2.2.11). Lower that, or the bit rate");
}
