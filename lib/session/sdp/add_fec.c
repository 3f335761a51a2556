/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Adds FEC to an SDP that another has written, and keeps all its lines. */
#include "session/sdp/crypto.h"
#include "session/sdp/fec_lines.h"
#include "session/sdp/repair_section.h"
#include "session/sdp/transport.h"

#include <gio/gio.h>

#define HAS_FEC "it has FEC already: give the media alone"

enum {
    MAX_FLOWS = 256
};

typedef struct Rewrite {
    const McfecRelayOffer *offer;
    const GArray *sections;
    GHashTable *mids; /* that are taken, in lower case */
    GString *group, *media;
} Rewrite;

static gboolean check_top(const Section *top, GError **error)
{
    const gchar *value;

    for (guint n = 0, line; (value = section_attribute(top, "group", n, &line)); n++)
        if (!g_ascii_strncasecmp(value, "FEC ", 4) || !g_ascii_strncasecmp(value, "FEC-FR", 6))
            return fail_at(error, line, HAS_FEC);
    return TRUE;
}

static gboolean check_section(const Rewrite *r, const Section *section, GError **error)
{
    guint line = section->line;

    if (section_has_protocol(section, "FEC") ||
        section_attribute(section, "fec-source-flow", 0, &line) || section_is_repair(section))
        return fail_at(error, line, HAS_FEC);

    const gchar *mid = section_attribute(section, "mid", 0, &line);
    if (mid && (!g_regex_match_simple("^[!-~]{1,24}$", mid, 0, 0) ||
                !g_hash_table_add(r->mids, g_ascii_strdown(mid, -1))))
        return fail_at(error, line, "a=mid must be one word of up to 24 characters, used once");
    return TRUE;
}

/* A relay holds no keys, and a report that it could not authenticate must not steer. */
static gboolean check_reportable(const Section *top, const Section *section, GError **error)
{
    static const gchar *const names[] = { "rtcp", "rtcp-mux", "rtcp-unicast", "rtcp-xr" };
    gboolean has_own = find_bandwidth(section->media->bandwidths, "RR") >= 0;

    if (section_has_protocol(section, "SAVP") || has_attribute(top, section, "crypto"))
        return fail_at(error, section->line,
                       "adaptive is for flows with no keys, since the gateway cannot read SRTCP");
    for (gsize i = 0; i < G_N_ELEMENTS(names); i++)
        has_own |= has_attribute(top, section, names[i]);
    return !has_own || fail_at(error, section->line,
                               "with adaptive the gateway sets up RTCP: leave out b=RR, a=rtcp, "
                               "a=rtcp-mux, a=rtcp-unicast and a=rtcp-xr");
}

static gboolean check_flows(const Rewrite *r, GError **error)
{
    const McfecRelayOffer *offer = r->offer;
    gboolean asks_for_losses = FALSE;

    if (!offer->flow_count)
        return fail_at(error, 1, "there is no media: expected an m= line with a port");
    for (guint id = 0; id < offer->flow_count; id++) {
        const guint index = offer->flows[id].index;

        if (index >= r->sections->len - 1 || (id && index <= offer->flows[id - 1].index))
            return fail(error, "the flows must be the session's, in its order");

        const guint line = section_at(r->sections, index + 1)->line;
        if (id >= MAX_FLOWS)
            return fail_at(error, line, "there are over %d flows", MAX_FLOWS);
        if (id && code_is_sequenced(offer->repair.code))
            return fail_at(error, line,
                           "with the framing rtp a Raptor code protects one flow: set up an "
                           "instance for each, or use rlc");
        asks_for_losses |= offer->flows[id].asks_for_losses;
    }
    for (guint i = 1; asks_for_losses && i < r->sections->len; i++)
        if (section_at(r->sections, i)->media->port &&
            !check_reportable(section_at(r->sections, 0), section_at(r->sections, i), error))
            return FALSE;
    return TRUE;
}

static gboolean check(const Rewrite *r, GError **error)
{
    const McfecEndpoint *to = &r->offer->endpoint;

    if (!check_top(section_at(r->sections, 0), error))
        return FALSE;
    for (guint i = 1; i < r->sections->len; i++)
        if (!check_section(r, section_at(r->sections, i), error))
            return FALSE;
    return check_flows(r, error) && repair_offer_check(&r->offer->repair, error) &&
           ((to->address && g_hostname_is_ip_address(to->address) && to->port) ||
            fail(error, "the repair flow needs an IP address and a port"));
}

/* Puts the section in the group, under a new name if it has none. */
static void join_group(const Rewrite *r, const gchar *mid, gchar prefix)
{
    gchar name[16];

    for (guint n = 1; !mid; n++) {
        g_snprintf(name, sizeof(name), "%c%u", prefix, n);
        if (g_hash_table_add(r->mids, g_ascii_strdown(name, -1))) {
            mid = name;
            g_string_append_printf(r->media, "a=mid:%s\r\n", mid);
        }
    }
    g_string_append_printf(r->group, " %s", mid);
}

/* RFC 4568 clause 6.3.4: unless told otherwise, a receiver takes FEC to be inside SRTP. */
static void copy_lines(GString *out, const Section *section)
{
    g_autoptr(GRegex) order = g_regex_new(" FEC_ORDER=\\S*", G_REGEX_CASELESS, 0, NULL);
    g_auto(GStrv) lines = g_strsplit(section->text->str, "\r\n", 0);

    for (gchar **line = lines; **line; line++) {
        const gboolean is_crypto = !g_ascii_strncasecmp(*line, "a=crypto", strlen("a=crypto"));
        g_autofree gchar *kept =
            is_crypto ? g_regex_replace_literal(order, *line, -1, 0, "", 0, NULL) : g_strdup(*line);

        g_string_append_printf(out, "%s%s\r\n", kept, is_crypto ? " " CRYPTO_SRTP_FIRST : "");
    }
}

/* RFC 6364 clause 4.1. The m= line begins at `start`. */
static void mark_protocol(GString *text, gsize start, const Section *section)
{
    const gsize at = (gsize)(strchr(strchr(text->str + start, ' ') + 1, ' ') + 1 - text->str);

    if (!g_ascii_strcasecmp(section->media->proto, "udp"))
        g_string_overwrite(text, at, "UDP");
    g_string_insert(text, (gssize)at, "FEC/");
}

/* The section begins at `start`, and its b= lines must come before its attributes. */
static void ask_for_losses(GString *text, gsize start, const McfecEndpoint *feedback)
{
    g_string_append(text, XR_ATTRIBUTE_LINES);
    g_string_insert(text, strstr(text->str + start, "\na=") + 1 - text->str, XR_BANDWIDTH_LINE);
    if (feedback->port && feedback->address && g_hostname_is_ip_address(feedback->address))
        g_string_append_printf(text, "a=rtcp:%u IN IP%d %s\r\n", feedback->port,
                               strchr(feedback->address, ':') ? 6 : 4, feedback->address);
}

static void write_protected(const Rewrite *r, const Section *section, guint id)
{
    const gsize start = r->media->len;
    guint line;

    copy_lines(r->media, section);
    if (code_trailer_bytes(r->offer->repair.code))
        mark_protocol(r->media, start, section);
    if (r->offer->flows[id].asks_for_losses)
        ask_for_losses(r->media, start, &r->offer->flows[id].feedback);
    write_source_flow(r->media, &r->offer->repair, id);
    join_group(r, section_attribute(section, "mid", 0, &line), 'S');
}

gchar *mcfec_session_add_fec(const McfecSession *session, const McfecRelayOffer *offer,
                             GError **error)
{
    g_autoptr(GHashTable) mids = g_hash_table_new_full(g_str_hash, g_str_equal, g_free, NULL);
    g_autoptr(GString) group = g_string_new("a=group:FEC-FR");
    g_autoptr(GString) media = g_string_new("");
    const Rewrite r = { offer, session->sections->pdata[0], mids, group, media };

    if (session->sections->len > 1) {
        fail_at(error, 1, "there are two descriptions: give one");
        return NULL;
    }
    if (!check(&r, error))
        return NULL;
    for (guint i = 1, id = 0; i < r.sections->len; i++) {
        if (id < offer->flow_count && offer->flows[id].index == i - 1)
            write_protected(&r, section_at(r.sections, i), id++);
        else
            g_string_append(media, section_at(r.sections, i)->text->str);
    }
    write_repair_section(media, &offer->repair, &offer->endpoint);
    join_group(&r, NULL, 'R');
    return g_strconcat(section_at(r.sections, 0)->text->str, group->str, "\r\n", media->str, NULL);
}
