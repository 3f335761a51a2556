/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "gateway/http/setup_request.h"

#include "gateway/refusal.h"
#include "session/sdp/crypto.h"
#include "session/sdp/description.h"
#include "session/sdp/repair_section.h"
#include "session/sdp/transport.h"

typedef struct Rewrite {
    Setup *setup;
    GstSDPMessage *message;
    GArray *sections;
    GHashTable *mids; /* that are taken, in lower case */
    GString *group, *media;
    guint ttl, voices, reported;
    GError *first_fault; /* of a section that cannot be carried */
} Rewrite;

static const Section *section_at(const Rewrite *r, guint index)
{
    return &g_array_index(r->sections, Section, index);
}

static gboolean check_session(const Section *session, GError **error)
{
    const char *value;

    for (guint n = 0, line; (value = section_attribute(session, "group", n, &line)); n++)
        if (!g_ascii_strncasecmp(value, "FEC ", 4) || !g_ascii_strncasecmp(value, "FEC-FR", 6))
            return fail_at(error, line, "it has FEC already: give the media alone");
    return TRUE;
}

static gboolean check_media(Rewrite *r, const Section *section, GError **error)
{
    guint line = section->line;

    if (section_has_protocol(section, "FEC") ||
        section_attribute(section, "fec-source-flow", 0, &line) || section_is_repair(section))
        return fail_at(error, line, "it has FEC already: give the media alone");

    const char *mid = section_attribute(section, "mid", 0, &line);
    if (mid && (!g_regex_match_simple("^[!-~]{1,24}$", mid, 0, 0) ||
                !g_hash_table_add(r->mids, g_ascii_strdown(mid, -1))))
        return fail_at(error, line, "a=mid must be one word of up to 24 characters, used once");
    return TRUE;
}

/* Puts the section in the group, under a new name if it has none. */
static void join_group(Rewrite *r, const char *mid, char prefix)
{
    char name[16];

    for (guint n = 1; !mid; n++) {
        g_snprintf(name, sizeof(name), "%c%u", prefix, n);
        if (g_hash_table_add(r->mids, g_ascii_strdown(name, -1))) {
            mid = name;
            g_string_append_printf(r->media, "a=mid:%s\r\n", mid);
        }
    }
    g_string_append_printf(r->group, " %s", mid);
}

/* What is not RTP has none. Nor does RTCP on the flow's own port need a route. */
static void find_rtcp(Rewrite *r, const Section *section, const McfecEndpoint *flow, Route *route)
{
    g_autoptr(GError) fault = NULL;
    McfecRtcp rtcp = { 0 };

    if (section_has_protocol(section, "RTP") &&
        read_rtcp(&rtcp, flow, r->message, section_at(r, 0), section, &fault) &&
        rtcp.path == MCFEC_RTCP_OWN_PORT &&
        !address_init(&route->rtcp_destination, rtcp.endpoint.address, rtcp.endpoint.port,
                      &fault)) {
        g_prefix_error(&fault, "line %u: its RTCP is not carried: ", section->line);
        route->rtcp_destination.port = 0;
    }
    if (fault)
        g_ptr_array_add(r->setup->warnings, g_strdup(fault->message));
    rtcp_clear(&rtcp);
}

static gboolean check_transport(const Section *section, GError **error)
{
    if (section_has_protocol(section, "TCP"))
        return fail_at(error, section->line, "only UDP flows can be protected");
    return section->media->num_ports <= 1 ||
           fail_at(error, section->line, "give each port a section of its own");
}

static gboolean add_route(Rewrite *r, const Section *section, GError **error)
{
    McfecEndpoint e = { 0 };
    Route route = { .id = (guint8)r->setup->routes->len };
    gboolean ok =
        check_transport(section, error) &&
        read_endpoint(&e, r->message, section_at(r, 0), section, error) &&
        (e.address || fail_at(error, section->line, "the section has no address: add a c= line"));

    if (ok && !(ok = address_init(&route.destination, e.address, e.port, error)))
        g_prefix_error(error, "line %u: ", section->line);
    if (ok) {
        find_rtcp(r, section, &e, &route);
        r->ttl = MAX(r->ttl, e.ttl);
        g_array_append_val(r->setup->routes, route);
    }
    endpoint_clear(&e);
    return ok;
}

/* RFC 4568 clause 6.3.4: unless told otherwise, a receiver takes FEC to be inside SRTP. */
static void append_protected(GString *out, const Section *section)
{
    g_autoptr(GRegex) order = g_regex_new(" FEC_ORDER=\\S*", G_REGEX_CASELESS, 0, NULL);
    g_auto(GStrv) lines = g_strsplit(section->text->str, "\r\n", 0);

    for (char **line = lines; **line; line++) {
        const gboolean is_crypto = !g_ascii_strncasecmp(*line, "a=crypto", strlen("a=crypto"));
        g_autofree char *kept =
            is_crypto ? g_regex_replace_literal(order, *line, -1, 0, "", 0, NULL) : g_strdup(*line);

        g_string_append_printf(out, "%s%s\r\n", kept, is_crypto ? " " CRYPTO_SRTP_FIRST : "");
    }
}

/* The gateway holds no keys, and a report that it could not authenticate must not steer. */
static gboolean check_adaptable(const Rewrite *r, const Section *section, GError **error)
{
    static const char *const names[] = { "rtcp", "rtcp-mux", "rtcp-unicast", "rtcp-xr" };
    gboolean has_own = find_bandwidth(section->media->bandwidths, "RR") >= 0;

    if (section_has_protocol(section, "SAVP") || section_has_protocol(section, "SAVPF") ||
        has_attribute(section_at(r, 0), section, "crypto"))
        return fail_at(error, section->line,
                       "adaptive is for flows with no keys, since the gateway cannot read SRTCP");
    for (gsize i = 0; i < G_N_ELEMENTS(names); i++)
        has_own |= has_attribute(section_at(r, 0), section, names[i]);
    return !has_own || fail_at(error, section->line,
                               "with adaptive the gateway sets up RTCP: leave out b=RR, a=rtcp, "
                               "a=rtcp-mux, a=rtcp-unicast and a=rtcp-xr");
}

/* In the section that begins here, whose b= lines must come before its attributes. */
static void ask_for_reports(Rewrite *r, gsize start)
{
    g_string_append(r->media, XR_ATTRIBUTE_LINES);
    g_string_insert(r->media, strstr(r->media->str + start, "\na=") + 1 - r->media->str,
                    XR_BANDWIDTH_LINE);
    r->reported++;
}

/* A section that cannot be carried stays as it is. */
static void leave_out(Rewrite *r, const Section *section, const char *fault)
{
    g_string_append(r->media, section->text->str);
    if (!fault)
        return;
    g_ptr_array_add(r->setup->warnings,
                    g_strconcat(fault, ", so its section is not carried", NULL));
    if (!r->first_fault)
        r->first_fault = g_error_new_literal(MCFEC_SESSION_ERROR, 0, fault);
}

/* RFC 6364 clause 4.1, in the m= line that begins here. */
static void mark_protocol(GString *text, gsize start, const Section *section)
{
    const gsize at = (gsize)(strchr(strchr(text->str + start, ' ') + 1, ' ') + 1 - text->str);

    if (!g_ascii_strcasecmp(section->media->proto, "udp"))
        g_string_overwrite(text, at, "UDP");
    g_string_insert(text, (gssize)at, "FEC/");
}

static McfecRepairOffer offer_of(const Setup *s)
{
    return (McfecRepairOffer){ setup_code(s), s->symbol_bytes, s->latency_ms };
}

static void add_source(Rewrite *r, const Section *section)
{
    const McfecRepairOffer offer = offer_of(r->setup);
    const gsize start = r->media->len;
    g_autoptr(GError) fault = NULL;
    guint line;

    if (!section->media->port || !add_route(r, section, &fault)) {
        leave_out(r, section, fault ? fault->message : section->fault);
        return;
    }
    if (r->setup->framing == MCFEC_FRAMING_RTP && !section_has_protocol(section, "RTP"))
        g_ptr_array_add(
            r->setup->warnings,
            g_strdup_printf(
                "line %u: the section is not RTP, so with the framing rtp it goes unprotected",
                section->line));
    append_protected(r->media, section);
    if (code_trailer_bytes(offer.code))
        mark_protocol(r->media, start, section);

    if (r->setup->adaptive.is_on &&
        setup_route(r->setup, r->setup->routes->len - 1)->rtcp_destination.port)
        ask_for_reports(r, start);

    g_autofree char *flow = repair_offer_source_flow(&offer, r->setup->routes->len - 1);
    g_string_append_printf(r->media, "a=fec-source-flow:%s\r\n", flow);
    r->voices += !g_ascii_strcasecmp(section->media->media, "audio");
    r->setup->media_bitrate += read_media_bitrate(section->media->bandwidths);
    join_group(r, section_attribute(section, "mid", 0, &line), 'S');
}

static void add_repair(Rewrite *r)
{
    const Setup *s = r->setup;
    const gboolean ipv6 = address_is_v6(&s->repair);
    const McfecRepairOffer offer = offer_of(s);
    g_autofree char *media = repair_offer_media(&offer, s->repair.port);
    g_autofree char *lines = repair_offer_lines(&offer);

    g_string_append_printf(r->media, "%sc=IN IP%d %s", media, ipv6 ? 6 : 4, s->repair.host);
    if (!ipv6 && address_is_multicast(&s->repair))
        g_string_append_printf(r->media, "/%u", s->ttl);
    g_string_append_printf(r->media, "\r\n%s", lines);
    join_group(r, NULL, 'R');
}

static char *rewrite(Rewrite *r, GError **error)
{
    gboolean ok = check_session(section_at(r, 0), error);

    for (guint i = 1; ok && i < r->sections->len; i++)
        ok = check_media(r, section_at(r, i), error) &&
             (!r->setup->adaptive.is_on || !section_at(r, i)->media->port ||
              check_adaptable(r, section_at(r, i), error));
    for (guint i = 1; ok && i < r->sections->len; i++) {
        add_source(r, section_at(r, i));
        ok = r->setup->routes->len <= SETUP_MAX_FLOWS ||
             fail_at(error, section_at(r, i)->line, "there are over %d flows", SETUP_MAX_FLOWS);
        if (ok && r->setup->routes->len > 1 && code_is_sequenced(setup_code(r->setup)))
            ok = fail_at(error, section_at(r, i)->line,
                         "with the framing rtp a Raptor code protects one flow: set up an instance "
                         "for each, or use rlc");
    }
    if (ok && !r->setup->routes->len && r->first_fault)
        g_propagate_error(error, g_steal_pointer(&r->first_fault));
    else if (ok && !r->setup->routes->len)
        fail_at(error, 1, "there is no media: expected an m= line with a port");
    else if (ok && r->setup->adaptive.is_on && !r->reported)
        ok = fail_at(error, 1, "adaptive needs a flow of RTP with RTCP");
    g_clear_error(&r->first_fault);
    if (!ok || !r->setup->routes->len)
        return NULL;
    r->setup->ttl = r->setup->ttl ? r->setup->ttl : MAX(r->ttl, 1);
    if (!r->setup->media_bitrate)
        r->setup->media_bitrate = read_media_bitrate(r->message->bandwidths);
    setup_choose_symbol_size(r->setup);
    setup_choose_alignment(r->setup, r->voices == 1 && r->setup->routes->len == 1);
    add_repair(r);
    return g_strconcat(section_at(r, 0)->text->str, r->group->str, "\r\n", r->media->str, NULL);
}

static char *protect(Setup *setup, const char *sdp, GError **error)
{
    g_autoptr(GstSDPMessage) message = NULL;
    g_autoptr(GHashTable) mids = g_hash_table_new_full(g_str_hash, g_str_equal, g_free, NULL);
    g_autoptr(GString) group = g_string_new("a=group:FEC-FR");
    g_autoptr(GString) media = g_string_new("");
    g_autoptr(GError) cause = NULL;

    gst_sdp_message_new(&message);

    g_autoptr(GArray) sections = sections_parse(message, sdp, strlen(sdp), setup->warnings, &cause);
    Rewrite r = { .setup = setup,
                  .message = message,
                  .sections = sections,
                  .mids = mids,
                  .group = group,
                  .media = media };
    char *text = sections ? rewrite(&r, &cause) : NULL;
    if (!text)
        g_set_error(error, REFUSAL, REFUSAL_MALFORMED, "sdp: %s", cause->message);
    return text;
}

Setup *setup_request_read(JsonObject *request, char **sdp, GError **error)
{
    const char *media = "";
    g_autoptr(Setup) setup = setup_from_request(request, &media, error);

    if (!setup || !(*sdp = protect(setup, media, error)))
        return NULL;
    setup->sdp = mcfec_sdp_redact_keys(*sdp);
    return g_steal_pointer(&setup);
}

void setup_request_name_report_ports(Setup *setup)
{
    static const char mark[] = "\na=fec-source-flow:";
    GString *sdp = g_string_new(setup->sdp);
    const char *at = sdp->str;

    for (guint i = 0; i < setup->routes->len && (at = strstr(at, mark)); i++) {
        const Route *route = setup_route(setup, i);
        const gssize offset = at + 1 - sdp->str;
        g_autofree char *line =
            route->rtcp_destination.port
                ? g_strdup_printf("a=rtcp:%u IN IP%d %s\r\n", route->ingest.port + 1,
                                  address_is_v6(&route->ingest) ? 6 : 4, route->ingest.host)
                : g_strdup("");

        at = g_string_insert(sdp, offset, line)->str + offset + strlen(line);
    }
    g_free(setup->sdp);
    setup->sdp = g_string_free(sdp, FALSE);
}
