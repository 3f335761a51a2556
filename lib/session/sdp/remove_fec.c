/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Writes a session's SDP as a relay sends it on, once that has repaired it. */
#include "session/sdp/fec_lines.h"

#define ATTRIBUTES_TO_DROP                                                                \
    "fec[a-z-]*|mbms-[a-z-]*|source-filter|rtcp|rtcp-unicast|rtcp-xr|ssrc-group *: *DUP|" \
    "group *: *(FEC|FEC-FR|DUP)|duplication-delay"

static void append_plain(GString *out, const gchar *lines)
{
    g_autoptr(GRegex) unwanted =
        g_regex_new("^c=.*\r\n|^a=(" ATTRIBUTES_TO_DROP ")([: ].*)?\r\n| FEC_ORDER=\\S*",
                    G_REGEX_CASELESS | G_REGEX_MULTILINE, 0, NULL);
    g_autofree gchar *kept = g_regex_replace_literal(unwanted, lines, -1, 0, "", 0, NULL);

    g_string_append(out, kept);
}

/* RFC 6364 puts FEC/ before it, and TS 26.346 UDP/MBMS-FEC/. */
static const gchar *plain_protocol(const gchar *protocol)
{
    g_autofree gchar *upper = g_ascii_strup(protocol, -1);
    const gchar *mark = g_strrstr(upper, "FEC/");

    if (mark)
        protocol += mark - upper + strlen("FEC/");
    return g_ascii_strcasecmp(protocol, "UDP") ? protocol : "udp";
}

static void write_section(GString *out, const Section *section, const McfecEndpoint *to)
{
    const GstSDPMedia *media = section->media;
    const gchar *rest = strchr(section->text->str, '\n') + 1;

    g_string_append_printf(out, "m=%s %u %s", media->media, to->port, plain_protocol(media->proto));
    for (guint i = 0; i < gst_sdp_media_formats_len(media); i++)
        g_string_append_printf(out, " %s", gst_sdp_media_get_format(media, i));
    g_string_append(out, "\r\n");
    /* RFC 8866 clause 5 has a title before the address. */
    if (g_str_has_prefix(rest, "i=")) {
        const gchar *title = rest;

        rest = strchr(rest, '\n') + 1;
        g_string_append_len(out, title, rest - title);
    }
    write_connection(out, to->address, to->ttl);
    append_plain(out, rest);
}

static const Section *find_section(const McfecSession *session, const McfecSourceFlow *flow)
{
    guint number = flow->number;

    for (guint i = 0; number && i < session->sections->len; i++) {
        const GArray *sections = session->sections->pdata[i];

        if (number < sections->len)
            return section_at(sections, number);
        number -= sections->len - 1;
    }
    return NULL;
}

gchar *mcfec_session_remove_fec(const McfecSession *session, const McfecEndpoint *to)
{
    GString *out = g_string_new("");

    append_plain(out, section_at(session->sections->pdata[0], 0)->text->str);
    for (guint i = 0; i < session->sources->len; i++) {
        const Section *section = find_section(session, mcfec_session_get_source(session, i));

        if (section && to[i].port && to[i].address)
            write_section(out, section, &to[i]);
    }
    return g_string_free(out, FALSE);
}
