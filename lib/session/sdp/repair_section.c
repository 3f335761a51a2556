/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "session/sdp/repair_section.h"

#include "session/sdp/transport.h"

#include <mcfec/sender.h>
#include <string.h>

enum {
    DEFAULT_WINDOW_MS = 480,
    MAX_RAPTORQ_KMAX = 56403,
};

static const struct {
    gint id;
    McfecCode code;
} encodings[] = {
    { 0, { MCFEC_RLC_GF256, MCFEC_FRAMING_RTP } },
    { 1, { MCFEC_RAPTOR, MCFEC_FRAMING_TRAILER } },
    { 2, { MCFEC_RAPTORQ, MCFEC_FRAMING_TRAILER } },
    { 5, { MCFEC_RAPTOR, MCFEC_FRAMING_RTP } },
    { 6, { MCFEC_RAPTORQ, MCFEC_FRAMING_RTP } },
    { 8, { MCFEC_REED_SOLOMON, MCFEC_FRAMING_TRAILER } },
    { 9, { MCFEC_RLC_GF2, MCFEC_FRAMING_TRAILER } },
    { 10, { MCFEC_RLC_GF256, MCFEC_FRAMING_TRAILER } },
};

gboolean code_of_encoding_id(gint id, McfecCode *code)
{
    for (gsize i = 0; i < G_N_ELEMENTS(encodings); i++) {
        if (encodings[i].id == id) {
            *code = encodings[i].code;
            return TRUE;
        }
    }
    return FALSE;
}

gint code_encoding_id(McfecCode code)
{
    for (gsize i = 0; i < G_N_ELEMENTS(encodings); i++)
        if (code_is_same(encodings[i].code, code))
            return encodings[i].id;
    return 0;
}

/* The value of an a=rtpmap or a=fmtp for the first format, after that, or NULL. */
static const gchar *format_attribute(const Section *media, const gchar *name, guint *line)
{
    const gchar *type = gst_sdp_media_get_format(media->media, 0), *value;

    for (guint n = 0; type && (value = section_attribute(media, name, n, line)); n++)
        if (g_str_has_prefix(value, type) && g_ascii_isspace(value[strlen(type)]))
            return value + strlen(type) + strspn(value + strlen(type), " \t");
    return NULL;
}

static gboolean is_in_rtp(const Section *media)
{
    guint line;
    const gchar *name = format_attribute(media, "rtpmap", &line);

    return name && !g_ascii_strncasecmp(name, "raptorfec/", strlen("raptorfec/"));
}

gboolean section_is_repair(const Section *media)
{
    guint line;

    return !g_ascii_strcasecmp(media->media->proto, "UDP/FEC") ||
           section_has_protocol(media, "MBMS-REPAIR") ||
           section_attribute(media, "fec-repair-flow", 0, &line) || is_in_rtp(media);
}

/* RFC 6364 clause 4.6 */
static gboolean read_window(const Section *media, const gchar *name, guint *window_ms,
                            GError **error)
{
    guint line;
    const gchar *value = section_attribute(media, name, 0, &line);
    gchar *unit;

    if (!value)
        return TRUE;

    const guint64 number = g_ascii_strtoull(value, &unit, 10);
    unit += strspn(unit, " \t");

    const guint64 ms = !g_ascii_strcasecmp(unit, "ms")   ? number
                       : !g_ascii_strcasecmp(unit, "us") ? (number + 999) / 1000
                                                         : 0;
    *window_ms = (guint)ms;
    return (ms >= 1 && ms <= MCFEC_MAX_LATENCY_NS / MCFEC_MS) ||
           fail_at(error, line,
                   "the repair window is \"%s\", but must be from 1ms to 60000ms, in ms or us",
                   value);
}

gboolean read_long_window(McfecRepairFlow *repair, const Section *media, GError **error)
{
    guint ms = 0;

    if (!read_window(media, LONG_WINDOW_ATTRIBUTE, &ms, error))
        return FALSE;
    repair->long_window_ms = code_is_rlc(repair->code) && ms > repair->window_ms ? ms : 0;
    return TRUE;
}

/* The value of fssi, in lower case, or NULL. That of ss-fssi is the sender's own business. */
static gchar *find_fssi(const gchar *attribute)
{
    g_autofree gchar *lower = g_ascii_strdown(attribute, -1);

    for (const gchar *at = lower; (at = strstr(at, "fssi")); at++) {
        if (at > lower && at[-1] == '-')
            continue;

        const gchar *other = strstr(at, "ss-fssi");
        return g_strndup(at, other ? (gsize)(other - at) : strlen(at));
    }
    return NULL;
}

static gboolean read_raptor(McfecRepairFlow *repair, const gchar *parameters, guint line,
                            GError **error)
{
    const gboolean is_q = repair->code.scheme == MCFEC_RAPTORQ,
                   is_sequenced = code_is_sequenced(repair->code);
    /* The RFC's own example has 8192, which its text rules out. */
    const guint most = is_q ? MAX_RAPTORQ_KMAX : REPAIR_TRAILER_KMAX + 1;
    gint kmax = is_sequenced ? 0 : REPAIR_TRAILER_KMAX;

    repair->has_format_b =
        g_regex_match_simple("\\bp\\s*[:=]\\s*b\\b", parameters, G_REGEX_CASELESS, 0);
    if (repair->has_format_b && !(is_q && is_sequenced))
        return fail_at(error, line, "only payload ID format P:A is supported");
    if (!read_parameter(parameters, "Kmax", 0, most, &kmax))
        return fail_at(error, line, "Kmax must be at most %u", most - 1);
    repair->kmax = is_sequenced ? (guint)kmax : MIN((guint)kmax, REPAIR_TRAILER_KMAX);
    if (is_sequenced && (repair->payload_type < 0 || repair->has_format_b != is_q))
        repair->unsendable =
            "the schemes 5 and 6 can be sent only in RTP, as raptorfec, and 6 only with P=B";
    return TRUE;
}

gboolean read_repair_parameters(McfecRepairFlow *repair, const gchar *fssi, guint line,
                                GError **error)
{
    const gboolean is_raptor = code_is_raptor(repair->code);
    const gchar *size_name = is_raptor ? "T" : "E";
    gint size = -1, m = 8, fixed = 0;
    mcfec_sender_config defaults;

    if (!read_parameter(fssi, size_name, 0, G_MAXUINT16, &size) ||
        (size && size < MCFEC_MIN_SYMBOL_BYTES))
        return fail_at(error, line,
                       "expected the symbol size as %s%s%sBYTES, from 4 to 65535, or 0 to leave "
                       "it to the sender",
                       repair->payload_type < 0 ? "fssi=" : "", size_name,
                       repair->payload_type < 0 ? ":" : "=");
    if (!read_parameter(fssi, "m", 8, 8, &m) || !read_parameter(fssi, "S", 0, 1, &fixed))
        return fail_at(error, line, "only m:8 is supported, with S:0 or S:1");
    if (is_raptor && !read_raptor(repair, fssi, line, error))
        return FALSE;
    mcfec_sender_config_init(&defaults, repair->code.scheme);
    repair->size_is_open = !size;
    repair->symbol_bytes = size ? MIN((guint)size, MCFEC_MAX_SYMBOL_BYTES) : defaults.symbol_bytes;
    if (fixed)
        repair->unsendable = "Reed-Solomon can be sent only with S:0";
    return TRUE;
}

static gboolean read_in_rtp(McfecRepairFlow *repair, const Section *media, GError **error)
{
    guint line = media->line;
    const gchar *fmtp = format_attribute(media, "fmtp", &line);
    gint id = -1, window_us = DEFAULT_WINDOW_MS * 1000;

    if (section_has_protocol(media, "SAVP"))
        return fail_at(error, media->line, "repair cannot be in SRTP");
    if (!fmtp || !read_parameter(fmtp, "raptor-scheme-id", 1, 6, &id) || id < 0)
        return fail_at(error, line, "expected a=fmtp with a raptor-scheme-id from 1 to 6");
    if (id < 5) {
        repair->trailer_bytes = (guint)mcfec_trailer_bytes(MCFEC_RAPTOR);
        return fail_at(error, line, "in RTP, only the schemes 5 and 6 are supported");
    }
    if (!read_parameter(fmtp, "repair-window", 1, MCFEC_MAX_LATENCY_NS / 1000, &window_us))
        return fail_at(error, line, "repair-window must be from 1 to 60000000 microseconds");
    code_of_encoding_id(id, &repair->code);
    repair->window_ms = ((guint)window_us + 999) / 1000;
    repair->payload_type =
        (gint)(g_ascii_strtoull(gst_sdp_media_get_format(media->media, 0), NULL, 10) & 127);
    return read_repair_parameters(repair, fmtp, line, error);
}

void repair_flow_init(McfecRepairFlow *repair, const Section *media)
{
    *repair = (McfecRepairFlow){ .media = (gpointer)media->media,
                                 .window_ms = DEFAULT_WINDOW_MS,
                                 .payload_type = -1,
                                 .bitrate = read_bitrate(media->media->bandwidths),
                                 .bitrate_is_net =
                                     find_bandwidth(media->media->bandwidths, "TIAS") >= 0 };
}

gboolean read_repair(McfecRepairFlow *repair, const Section *media, GError **error)
{
    guint line = media->line;
    const gchar *value = section_attribute(media, "fec-repair-flow", 0, &line);
    gint id = -1, version = 0;

    repair_flow_init(repair, media);
    if (is_in_rtp(media))
        return read_in_rtp(repair, media, error);
    if (!value || !read_parameter(value, "encoding-id", 0, 255, &id) || id < 0)
        return fail_at(error, line, "expected a=fec-repair-flow with an encoding-id from 0 to 255");

    g_autofree gchar *fssi = find_fssi(value);
    /* Studios use ID 10 for SMPTE 2022-5, and then give no fssi. */
    if (!code_of_encoding_id(id, &repair->code) ||
        (repair->code.scheme == MCFEC_RLC_GF256 && !fssi) ||
        (!id && !(read_parameter(fssi, OWN_SCHEME, 1, 1, &version) && version)))
        return TRUE;
    repair->trailer_bytes = code_trailer_bytes(repair->code);
    return read_window(media, "repair-window", &repair->window_ms, error) &&
           read_long_window(repair, media, error) &&
           read_repair_parameters(repair, fssi ? fssi : "", line, error);
}

void mcfec_repair_flow_write_symbol_size(const McfecRepairFlow *repair, guint symbol_bytes)
{
    g_autoptr(GRegex) size = g_regex_new("\\b([ET]\\s*[:=]\\s*)\\d+", G_REGEX_CASELESS, 0, NULL);
    g_autofree gchar *chosen = g_strdup_printf("\\g<1>%u", symbol_bytes);
    GstSDPMedia *media = repair->media;

    for (guint i = 0; i < gst_sdp_media_attributes_len(media); i++) {
        const GstSDPAttribute *old = gst_sdp_media_get_attribute(media, i);
        GstSDPAttribute attribute;

        if (!old->value || (g_ascii_strcasecmp(old->key, "fec-repair-flow") &&
                            g_ascii_strcasecmp(old->key, "fmtp")))
            continue;

        g_autofree gchar *value = g_regex_replace(size, old->value, -1, 0, chosen, 0, NULL);
        gst_sdp_attribute_set(&attribute, old->key, value);
        gst_sdp_media_replace_attribute(media, i, &attribute);
    }
}
