/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Adds FEC to an SDP that another has written, and keeps all its lines. */
#include "session/sdp/crypto.h"
#include "session/sdp/fec_lines.h"
#include "session/sdp/mbms_attributes.h"
#include "session/sdp/transport.h"

#include <gio/gio.h>

#define HAS_FEC "it has FEC already: give the media alone"

enum {
    MAX_FLOWS = 256
};

typedef struct Rewrite {
    const McfecSession *session;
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

/* TS 26.346 clauses 8.2.2.13a and 8.3.1.9 */
static gboolean check_mbms_flow(const Rewrite *r, guint index, GError **error)
{
    const McfecSourceFlow *flow = mcfec_session_get_source(r->session, index);

    if (!mcfec_dialect_has_code(MCFEC_DIALECT_3GPP, &r->offer->repair.code))
        return fail(error, "the SDP of 3GPP has no words for that code or framing");
    return (flow->is_rtp && flow->endpoint.address &&
            g_hostname_is_ip_address(flow->endpoint.address)) ||
           fail_at(error, flow->line,
                   "the SDP of 3GPP protects only RTP that goes to an IP address");
}

static gboolean check_flows(const Rewrite *r, GError **error)
{
    const McfecRelayOffer *offer = r->offer;
    gboolean asks_for_losses = FALSE, is_taken[MAX_FLOWS] = { FALSE };

    if (!offer->flow_count)
        return fail_at(error, 1, "there is no media: expected an m= line with a port");
    for (guint id = 0; id < offer->flow_count; id++) {
        const guint index = offer->flows[id].index;

        if (index >= r->sections->len - 1 || (id && index <= offer->flows[id - 1].index))
            return fail(error, "the flows must be the session's, in its order");

        const guint line = section_at(r->sections, index + 1)->line;
        if (id >= MAX_FLOWS)
            return fail_at(error, line, "there are over %d flows", MAX_FLOWS);
        if (is_taken[offer->flows[id].id])
            return fail(error, "two flows have the ID %u", offer->flows[id].id);
        is_taken[offer->flows[id].id] = TRUE;
        if (offer->dialect == MCFEC_DIALECT_3GPP && !check_mbms_flow(r, index, error))
            return FALSE;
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
           (!r->offer->source || g_hostname_is_ip_address(r->offer->source) ||
            fail(error, "the source must be an IP address")) &&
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

/* RFC 6364 clause 4.1, or TS 26.346 clause 8.2.2.13a. The m= line begins at `start`. */
static void mark_protocol(GString *text, gsize start, const Section *section, const gchar *mark)
{
    const gsize at = (gsize)(strchr(strchr(text->str + start, ' ') + 1, ' ') + 1 - text->str);

    if (!g_ascii_strcasecmp(section->media->proto, "udp"))
        g_string_overwrite(text, at, "UDP");
    g_string_insert(text, (gssize)at, mark);
}

/* The section begins at `start`, and its b= lines must come before its attributes. */
static void add_bandwidth(GString *text, gsize start, const gchar *line)
{
    g_string_insert(text, strstr(text->str + start, "\na=") + 1 - text->str, line);
}

static void ask_for_losses(GString *text, gsize start, const McfecEndpoint *feedback)
{
    g_string_append(text, XR_ATTRIBUTE_LINES);
    add_bandwidth(text, start, XR_BANDWIDTH_LINE);
    if (feedback->port && feedback->address && g_hostname_is_ip_address(feedback->address))
        g_string_append_printf(text, "a=rtcp:%u IN IP%d %s\r\n", feedback->port,
                               strchr(feedback->address, ':') ? 6 : 4, feedback->address);
}

static void write_protected(const Rewrite *r, const Section *section, const McfecRelayedFlow *flow)
{
    const gboolean is_mbms = r->offer->dialect == MCFEC_DIALECT_3GPP;
    const gsize start = r->media->len;
    guint line;

    copy_lines(r->media, section);
    if (code_trailer_bytes(r->offer->repair.code))
        mark_protocol(r->media, start, section, is_mbms ? MBMS_SOURCE_PROTOCOL "/" : "FEC/");
    if (flow->asks_for_losses)
        ask_for_losses(r->media, start, &flow->feedback);
    if (!is_mbms) {
        write_source_flow(r->media, &r->offer->repair, flow->id);
        join_group(r, section_attribute(section, "mid", 0, &line), 'S');
        return;
    }
    g_string_append(r->media, MBMS_FEC_LINE);
    if (!flow->asks_for_losses && find_bandwidth(section->media->bandwidths, "RR") < 0)
        add_bandwidth(r->media, start, "b=RR:0\r\n");
}

static gchar *finish_ietf(const Rewrite *r)
{
    write_repair_section(r->media, &r->offer->repair, &r->offer->endpoint);
    join_group(r, NULL, 'R');
    return g_strconcat(section_at(r->sections, 0)->text->str, r->group->str, "\r\n", r->media->str,
                       NULL);
}

static void write_mbms_repair(const Rewrite *r)
{
    const McfecRelayOffer *offer = r->offer;

    g_string_append_printf(r->media, "m=application %u " MBMS_REPAIR_PROTOCOL " *\r\n",
                           offer->endpoint.port);
    write_connection(r->media, offer->endpoint.address, offer->endpoint.ttl);
    g_string_append(r->media, MBMS_FEC_LINE "a=mbms-flowid:");
    for (guint i = 0; i < offer->flow_count; i++) {
        const McfecEndpoint *to =
            &mcfec_session_get_source(r->session, offer->flows[i].index)->endpoint;

        g_string_append_printf(r->media, "%s %u=%s/%u", i ? "," : "", offer->flows[i].id,
                               to->address, to->port);
    }
    g_string_append(r->media, "\r\n");
    write_long_window(r->media, &offer->repair);
}

/* The relay is the one source now (TS 26.346 clause 8.3.1.1). */
static gchar *finish_mbms(const Rewrite *r)
{
    const McfecRelayOffer *offer = r->offer;
    g_autoptr(GRegex) filter =
        g_regex_new("^a=source-filter *:.*\r\n", G_REGEX_CASELESS | G_REGEX_MULTILINE, 0, NULL);
    g_autofree gchar *mode = offer->tmgi.size ? mbms_mode_line(&offer->tmgi) : g_strdup("");
    g_autofree gchar *source =
        offer->source ? mbms_source_filter_line(offer->source) : g_strdup("");
    g_autofree gchar *declaration = mbms_declaration_lines(&offer->repair);

    write_mbms_repair(r);

    g_autofree gchar *top =
        g_regex_replace_literal(filter, section_at(r->sections, 0)->text->str, -1, 0, "", 0, NULL);
    g_autofree gchar *media = g_regex_replace_literal(filter, r->media->str, -1, 0, "", 0, NULL);
    return g_strconcat(top, mode, source, declaration, media, NULL);
}

gchar *mcfec_session_add_fec(const McfecSession *session, const McfecRelayOffer *offer,
                             GError **error)
{
    g_autoptr(GHashTable) mids = g_hash_table_new_full(g_str_hash, g_str_equal, g_free, NULL);
    g_autoptr(GString) group = g_string_new("a=group:FEC-FR");
    g_autoptr(GString) media = g_string_new("");
    const Rewrite r = { session, offer, session->sections->pdata[0], mids, group, media };

    if (session->sections->len > 1) {
        fail_at(error, 1, "there are two descriptions: give one");
        return NULL;
    }
    if (!check(&r, error))
        return NULL;
    for (guint i = 1, id = 0; i < r.sections->len; i++) {
        if (id < offer->flow_count && offer->flows[id].index == i - 1)
            write_protected(&r, section_at(r.sections, i), &offer->flows[id++]);
        else
            g_string_append(media, section_at(r.sections, i)->text->str);
    }
    return offer->dialect == MCFEC_DIALECT_3GPP ? finish_mbms(&r) : finish_ietf(&r);
}
