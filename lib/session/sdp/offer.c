/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "session/sdp/offer.h"

#include "session/sdp/crypto.h"
#include "session/sdp/fec_lines.h"
#include "session/sdp/mbms_attributes.h"
#include "support/secret.h"
#include "support/service.h"

#include <gio/gio.h>
#include <string.h>

enum {
    FIRST_PAYLOAD_TYPE = 96,
    REPORT_BITRATE = 2000,
    /* A sender's report each second, under SRTCP and IPv6 */
    SENDER_REPORT_BITRATE = 1600,
    RTP_IP_UDP_BYTES = 40,
};

/* The two parts of an SDP, as they grow. */
typedef struct Draft {
    const McfecOffer *offer;
    GString *top, *sections;
    gboolean is_pattern;
    guint before, count;     /* sections that are not its own, and that are */
    const gchar *top_so_far; /* of an announcement that it is added to, or NULL */
    GError **error;
} Draft;

static void take(GString *text, gchar *lines)
{
    g_string_append(text, lines);
    g_free(lines);
}

static guint port_of(const Draft *d, guint index)
{
    return d->is_pattern ? MCFEC_ANY_PORT : d->offer->port + 2 * index;
}

static gboolean is_ipv6(const McfecOffer *offer)
{
    return strchr(offer->address, ':') != NULL;
}

/* In an announcement each section says which address a map may give it. The standard's allow any
 * (TS 24.281 clause 16.3.2.2). */
static void begin_section(Draft *d, gchar *media_line)
{
    take(d->sections, media_line);
    if (d->is_pattern && d->offer->is_strict)
        g_string_append(d->sections,
                        is_ipv6(d->offer) ? "c=IN IP6 mbms.invalid\r\n" : "c=IN IP4 0.0.0.0\r\n");
    else if (d->is_pattern)
        write_connection(d->sections, d->offer->address, d->offer->ttl);
    d->count++;
}

/* Each flow has a key of its own, so that two that drew the same SSRC would still be safe. */
static gboolean add_crypto(const Draft *d, const gchar *key_hex, gboolean is_under_fec)
{
    const McfecOffer *offer = d->offer;
    guint8 key[30] = { 0 };

    if (!offer->suite || offer->has_gmk)
        return TRUE;

    const gsize size = crypto_key_bytes(offer->suite);
    if (key_hex && hex_parse(key, size, key_hex) != (gssize)size)
        return fail(d->error, "%s needs a key and salt of %u bytes", offer->suite, (guint)size);
    if (!key_hex && !random_secret(key, size))
        return fail(d->error, "the system gave no random bytes for a key");
    g_string_append_printf(d->sections, "a=crypto:1 %s inline:", offer->suite);
    take(d->sections, g_base64_encode(key, size));
    explicit_bzero(key, sizeof(key));
    if (offer->roc_interval)
        g_string_append_printf(d->sections, "|2^48|1:4 " CRYPTO_ROC_INTERVAL "=%u",
                               offer->roc_interval);
    if (offer->roc_interval == 1 && !g_str_equal(offer->suite, MCFEC_CRYPTO_GCM))
        g_string_append(d->sections, " " CRYPTO_ROC_MODE_2);
    g_string_append(d->sections, is_under_fec ? " " CRYPTO_SRTP_FIRST "\r\n" : "\r\n");
    return TRUE;
}

/* RFC 6364 clause 4.1, or TS 26.346 clause 8.2.2.4 */
static const gchar *trailers_mark(const McfecOffer *offer)
{
    if (!offer->repair.symbol_bytes || !code_trailer_bytes(offer->repair.code))
        return "";
    return offer->dialect == MCFEC_DIALECT_3GPP ? MBMS_SOURCE_PROTOCOL "/" : "FEC/";
}

/* An announcement has one declaration for all, unless a section needs another of its own. */
static void add_mbms_reference(const Draft *d)
{
    g_autofree gchar *declaration = mbms_declaration_lines(&d->offer->repair);

    if (d->top_so_far && strstr(d->top_so_far, "a=FEC-declaration:0 ")) {
        if (!strstr(d->top_so_far, declaration))
            g_string_append(d->sections, declaration);
    } else if (!strstr(d->top->str, declaration)) {
        g_string_append(d->top, declaration);
    }
    g_string_append(d->sections, MBMS_FEC_LINE);
}

/* A second flow of one kind takes the ID after the first's. */
static guint mbms_flow_id(const McfecOffer *offer, guint index)
{
    const gchar *kind = offer->media[index].kind;

    return (g_ascii_strcasecmp(kind, "video") ? MBMS_AUDIO_FLOW_ID : MBMS_VIDEO_FLOW_ID) +
           (index && !g_ascii_strcasecmp(kind, "video") ==
                         !g_ascii_strcasecmp(offer->media[0].kind, "video"));
}

static void add_protection(const Draft *d, guint id)
{
    const McfecRepairOffer *repair = &d->offer->repair;

    if (d->offer->dialect == MCFEC_DIALECT_3GPP)
        add_mbms_reference(d);
    else
        write_source_flow(d->sections, repair, code_is_sequenced(repair->code) ? 0 : id);
}

/* TS 26.346 clause 8.3.1.7, and RFC 3890 */
static void add_mbms_rates(const Draft *d, const McfecMediaOffer *what)
{
    const guint64 header_bitrate = (guint64)what->packet_rate * 8 * RTP_IP_UDP_BYTES;

    if (what->packet_rate && what->bitrate > header_bitrate)
        g_string_append_printf(d->sections, "b=TIAS:%u\r\n",
                               (guint)(what->bitrate - header_bitrate));
    if (!d->offer->asks_for_losses && !d->offer->asks_for_reports)
        g_string_append(d->sections, "b=RR:0\r\n");
    g_string_append_printf(d->sections, "b=RS:%d\r\n", SENDER_REPORT_BITRATE);
}

static gboolean add_source(Draft *d, guint id)
{
    const McfecOffer *offer = d->offer;
    const McfecMediaOffer *what = &offer->media[id];
    const guint type = FIRST_PAYLOAD_TYPE + id;
    GString *text = d->sections;

    begin_section(d, g_strdup_printf("m=%s %u %sRTP/%s %u\r\n", what->kind, port_of(d, id),
                                     trailers_mark(offer), offer->suite ? "SAVP" : "AVP", type));
    if (what->bitrate)
        g_string_append_printf(text, "b=AS:%u\r\n", (what->bitrate + 999) / 1000);
    if (offer->dialect == MCFEC_DIALECT_3GPP)
        add_mbms_rates(d, what);
    if (offer->asks_for_losses)
        g_string_append(text, XR_BANDWIDTH_LINE XR_ATTRIBUTE_LINES);
    else if (offer->asks_for_reports)
        g_string_append_printf(text, "b=RR:%d\r\n", REPORT_BITRATE);
    if (offer->dialect == MCFEC_DIALECT_3GPP && what->packet_rate)
        g_string_append_printf(text, "a=maxprate:%u\r\n", what->packet_rate);
    g_string_append_printf(text, "a=rtpmap:%u %s\r\n", type, what->rtpmap);
    if (what->fmtp)
        g_string_append_printf(text, "a=fmtp:%u %s\r\n", type, what->fmtp);
    /* TS 26.179 clause 4.1.3 */
    if (offer->is_strict && !g_ascii_strcasecmp(what->kind, "audio"))
        g_string_append(text, "a=ptime:20\r\na=maxptime:240\r\n");
    if (offer->service)
        g_string_append(text, "a=rtcp-mux\r\n");
    if (d->is_pattern)
        g_string_append_printf(text, "a=rtcp:%d\r\n", MCFEC_ANY_PORT);
    if (offer->repair.symbol_bytes)
        add_protection(d, id);
    if (!offer->is_strict)
        g_string_append_printf(text, "a=mid:S%u\r\n", d->before + id + 1);
    return add_crypto(d, what->key_hex, offer->repair.symbol_bytes);
}

/* Under Raptor with no trailers, each source flow has one of its own. */
guint offer_count_repairs(const McfecOffer *offer)
{
    if (!offer->repair.symbol_bytes)
        return 0;
    return code_is_sequenced(offer->repair.code) ? offer->media_count : 1;
}

static void add_ietf_repairs(Draft *d)
{
    const McfecOffer *offer = d->offer;
    const gboolean one_each = code_is_sequenced(offer->repair.code);

    for (guint r = 0; r < offer_count_repairs(offer); r++) {
        const McfecEndpoint to = { .address = d->is_pattern ? (gchar *)offer->address : NULL,
                                   .port = port_of(d, d->count++),
                                   .ttl = offer->ttl };

        g_string_append(d->top, "a=group:FEC-FR");
        for (guint i = r; i < (one_each ? r + 1 : offer->media_count); i++)
            g_string_append_printf(d->top, " S%u", d->before + i + 1);
        g_string_append_printf(d->top, " R%u\r\n", d->before + r + 1);
        write_repair_section(d->sections, &offer->repair, &to);
        g_string_append_printf(d->sections, "a=mid:R%u\r\n", d->before + r + 1);
    }
}

static void add_mbms_repair(Draft *d)
{
    const McfecOffer *offer = d->offer;

    begin_section(d, g_strdup_printf("m=application %u " MBMS_REPAIR_PROTOCOL " *\r\n",
                                     port_of(d, d->count)));
    if (offer->repair.bitrate)
        g_string_append_printf(d->sections, "b=AS:%u\r\n", (offer->repair.bitrate + 999) / 1000);
    add_mbms_reference(d);
    /* It would need the address, which a standard announcement leaves to maps. */
    if (d->is_pattern && offer->is_strict)
        return;
    g_string_append(d->sections, "a=mbms-flowid:");
    for (guint id = 0; id < offer->media_count; id++)
        g_string_append_printf(d->sections, "%s %u=%s/%u", id ? "," : "", mbms_flow_id(offer, id),
                               offer->address, port_of(d, id));
    g_string_append(d->sections, "\r\n");
    write_long_window(d->sections, &offer->repair);
}

static gchar *control_line(const McfecOffer *offer, guint port)
{
    return g_strdup_printf("m=application %u udp %s\r\n", port, service_name(offer->service));
}

static gboolean add_flows(Draft *d)
{
    const McfecOffer *offer = d->offer;

    for (guint i = 0; i < offer->media_count; i++)
        if (!add_source(d, i))
            return FALSE;
    if (offer->repair.symbol_bytes)
        (offer->dialect == MCFEC_DIALECT_3GPP ? add_mbms_repair : add_ietf_repairs)(d);
    if (d->is_pattern)
        begin_section(d, control_line(offer, MCFEC_ANY_PORT));
    return TRUE;
}

static void add_head(const Draft *d)
{
    const McfecOffer *offer = d->offer;
    const gchar *loopback = is_ipv6(offer) ? "::1" : "127.0.0.1";

    g_string_printf(d->top, "v=0\r\no=- %" G_GUINT64_FORMAT " 1 IN IP%d %s\r\ns=mcfec\r\n",
                    offer->id, is_ipv6(offer) ? 6 : 4, offer->source ? offer->source : loopback);
    if (!d->is_pattern)
        write_connection(d->top, offer->address, offer->ttl);
    g_string_append(d->top, "t=0 0\r\n");
    if (offer->tmgi.size || offer->dialect == MCFEC_DIALECT_3GPP || d->is_pattern)
        take(d->top, mbms_mode_line(offer->tmgi.size ? &offer->tmgi : &TMGI_DEFAULT));
    if (offer->source)
        take(d->top, mbms_source_filter_line(offer->source));
}

static gboolean is_one_line(const gchar *text)
{
    return text && *text && !strpbrk(text, "\r\n");
}

static gboolean check_strict(const McfecOffer *offer, GError **error)
{
    const McfecRepairOffer *repair = &offer->repair;
    g_autoptr(GInetAddress) address = g_inet_address_new_from_string(offer->address);

    if (offer->dialect != MCFEC_DIALECT_3GPP || !offer->source || !address ||
        !g_inet_address_get_is_multicast(address))
        return fail(error, "a strict offer needs 3GPP's dialect, a multicast address and a source");
    if (offer->asks_for_losses || offer->asks_for_reports || (offer->suite && !offer->has_gmk))
        return fail(error, "a strict offer can have no receiver reports, and no key but a group's");
    return !repair->symbol_bytes ||
           (repair->code.scheme == MCFEC_RAPTOR && offer->service != MCFEC_SERVICE_MCPTT) ||
           fail(error, "a strict offer can have no code but Raptor, and for MCPTT none");
}

gboolean offer_check(const McfecOffer *offer, GError **error)
{
    static const gchar *const suites[] = { MCFEC_CRYPTO_GCM, MCFEC_CRYPTO_CM_80, NULL };

    if (!offer->media_count || offer->media_count > MCFEC_OFFER_MAX_MEDIA)
        return fail(error, "an offer has from 1 to %d media", MCFEC_OFFER_MAX_MEDIA);
    if (!offer->address || !g_hostname_is_ip_address(offer->address) || !offer->port ||
        offer->port > G_MAXUINT16 + 2 - 2 * (offer->media_count + offer_count_repairs(offer)))
        return fail(error, "an offer needs an IP address, and a port with room for its flows");
    for (const McfecMediaOffer *m = offer->media; m < offer->media + offer->media_count; m++)
        if (!is_one_line(m->kind) || !is_one_line(m->rtpmap) || (m->fmtp && !is_one_line(m->fmtp)))
            return fail(error, "each medium needs a kind and an rtpmap, and each must be one line");
    if (!offer->suite && (offer->has_gmk || offer->media[0].key_hex || offer->media[1].key_hex))
        return fail(error, "there is a key, but no suite to use it with");
    if (offer->suite && !g_strv_contains(suites, offer->suite))
        return fail(error, "the suite must be " MCFEC_CRYPTO_GCM " or " MCFEC_CRYPTO_CM_80);
    if (offer->tmgi.size && offer->tmgi.size != TMGI_BYTES &&
        offer->tmgi.size != TMGI_SERVICE_BYTES)
        return fail(error, "a TMGI has 3 or 6 bytes");
    if (offer->source && (!g_hostname_is_ip_address(offer->source) ||
                          !strchr(offer->source, ':') != !is_ipv6(offer)))
        return fail(error, "the source must be an IP address of the destination's family");
    if (offer->is_strict && !check_strict(offer, error))
        return FALSE;
    return !offer->repair.symbol_bytes ||
           (repair_offer_check(&offer->repair, error) &&
            (mcfec_dialect_has_code(offer->dialect, &offer->repair.code) ||
             fail(error, "the SDP of 3GPP has no words for that code or framing")));
}

gchar *mcfec_offer_to_sdp(const McfecOffer *offer, GError **error)
{
    g_autoptr(GString) top = g_string_new("");
    g_autoptr(GString) sections = g_string_new("");
    Draft d = { offer, top, sections, .error = error };

    if (!offer_check(offer, error))
        return NULL;
    add_head(&d);
    return add_flows(&d) ? g_strconcat(top->str, sections->str, NULL) : NULL;
}

gchar *offer_write_announcement(const McfecOffer *offer, const McfecEndpoint *subchannel,
                                GError **error)
{
    g_autoptr(GString) top = g_string_new("");
    g_autoptr(GString) sections = g_string_new("");
    Draft d = { offer, top, sections, .is_pattern = TRUE, .error = error };

    add_head(&d);
    if (!add_flows(&d))
        return NULL;
    take(sections, control_line(offer, subchannel->port));
    write_connection(sections, subchannel->address, offer->ttl);
    return add_crypto(&d, NULL, FALSE) ? g_strconcat(top->str, sections->str, NULL) : NULL;
}

gboolean offer_write_pattern(const McfecOffer *offer, const gchar *top, guint before,
                             Pattern *pattern, GError **error)
{
    Draft d = { offer,  g_string_new(""),  g_string_new(""), TRUE,
                before, .top_so_far = top, .error = error };
    const gboolean is_whole = add_flows(&d);

    *pattern = (Pattern){ g_string_free(d.top, FALSE), g_string_free(d.sections, FALSE), d.count };
    return is_whole;
}

void pattern_clear(Pattern *pattern)
{
    g_free(pattern->top);
    g_free(pattern->sections);
}
