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
};

/* The two parts of an SDP, as they grow. */
typedef struct Draft {
    const McfecOffer *offer;
    GString *top, *sections;
    gboolean is_pattern;
    guint before, count; /* sections that are not its own, and that are */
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

/* In an announcement each section says which address a map may give it. */
static void begin_section(Draft *d, gchar *media_line)
{
    take(d->sections, media_line);
    if (d->is_pattern)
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

static void add_protection(const Draft *d, guint id)
{
    const McfecRepairOffer *repair = &d->offer->repair;

    if (d->offer->dialect == MCFEC_DIALECT_3GPP)
        g_string_append_printf(d->sections, "a=FEC:%u\r\n", d->before);
    else
        write_source_flow(d->sections, repair, code_is_sequenced(repair->code) ? 0 : id);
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
    if (offer->asks_for_losses)
        g_string_append(text, XR_BANDWIDTH_LINE XR_ATTRIBUTE_LINES);
    else if (offer->asks_for_reports)
        g_string_append_printf(text, "b=RR:%d\r\n", REPORT_BITRATE);
    g_string_append_printf(text, "a=rtpmap:%u %s\r\n", type, what->rtpmap);
    if (what->fmtp)
        g_string_append_printf(text, "a=fmtp:%u %s\r\n", type, what->fmtp);
    if (offer->service)
        g_string_append(text, "a=rtcp-mux\r\n");
    if (offer->repair.symbol_bytes)
        add_protection(d, id);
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

    take(d->top, mbms_declaration_lines(&offer->repair, d->before));
    begin_section(d, g_strdup_printf("m=application %u " MBMS_REPAIR_PROTOCOL " *\r\n",
                                     port_of(d, d->count)));
    g_string_append_printf(d->sections, "a=FEC:%u\r\na=mbms-flowid:", d->before);
    for (guint id = 0; id < offer->media_count; id++)
        g_string_append_printf(d->sections, "%s %u=%s/%u", id ? "," : "", id, offer->address,
                               port_of(d, id));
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
    const gboolean is_ipv6 = strchr(offer->address, ':') != NULL;

    g_string_printf(d->top, "v=0\r\no=- %" G_GUINT64_FORMAT " 1 IN %s\r\ns=mcfec\r\n", offer->id,
                    is_ipv6 ? "IP6 ::1" : "IP4 127.0.0.1");
    if (!d->is_pattern)
        write_connection(d->top, offer->address, offer->ttl);
    g_string_append(d->top, "t=0 0\r\n");
    if (offer->tmgi.size || offer->dialect == MCFEC_DIALECT_3GPP || d->is_pattern)
        take(d->top, mbms_mode_line(offer->tmgi.size ? &offer->tmgi : &TMGI_DEFAULT));
}

static gboolean is_one_line(const gchar *text)
{
    return text && *text && !strpbrk(text, "\r\n");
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
    return !offer->repair.symbol_bytes ||
           (repair_offer_check(&offer->repair, error) &&
            (mcfec_dialect_has_code(offer->dialect, &offer->repair.code) ||
             fail(error, "the SDP of 3GPP has no words for that code")));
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

gboolean offer_write_pattern(const McfecOffer *offer, guint before, Pattern *pattern,
                             GError **error)
{
    Draft d = { offer, g_string_new(""), g_string_new(""), TRUE, before, .error = error };
    const gboolean is_whole = add_flows(&d);

    *pattern = (Pattern){ g_string_free(d.top, FALSE), g_string_free(d.sections, FALSE), d.count };
    return is_whole;
}

void pattern_clear(Pattern *pattern)
{
    g_free(pattern->top);
    g_free(pattern->sections);
}
