/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "session/sdp/mbms_attributes.h"

#include "util/big_endian.h"

enum {
    RAPTOR_ID = 1,
    /* Up to here the IDs of TS 26.346, which are RFC 5052's, name other codes than RFC 6363's. */
    LAST_FOREIGN_ID = 7,
    RAPTOR_OTI_BYTES = 4,
    OTHER_OTI_BYTES = 3,
    MAX_REFERENCE = 999,
};

static gboolean is_our_id(gint id)
{
    return id == RAPTOR_ID || id > LAST_FOREIGN_ID;
}

/* 3GPP has Raptor, and as our extension those whose IDs mean nothing else there. */
gboolean mcfec_dialect_has_code(McfecDialect dialect, const McfecCode *code)
{
    return dialect == MCFEC_DIALECT_IETF || is_our_id(code_encoding_id(*code));
}

/* Returns what follows the reference that begins a value, or NULL if none does. */
static const gchar *read_reference(const gchar *value, gint *reference)
{
    gchar *rest;

    if (!value || !g_ascii_isdigit(*value))
        return NULL;

    const guint64 number = g_ascii_strtoull(value, &rest, 10);
    *reference = (gint)MIN(number, MAX_REFERENCE + 1);
    return rest + strspn(rest, " \t;");
}

/* The section's own attribute for this reference, or else the session's. -1 takes the first. */
static const gchar *find_part(const Section *top, const Section *media, const gchar *name,
                              gint reference, guint *line)
{
    const Section *const places[] = { media, top };
    const gchar *value;

    for (gsize i = 0; i < G_N_ELEMENTS(places); i++) {
        for (guint n = 0, at; (value = section_attribute(places[i], name, n, &at)); n++) {
            gint own = -1;
            const gchar *rest = read_reference(value, &own);

            if (own >= 0 && reference >= 0 && own != reference)
                continue;
            *line = at;
            return rest ? rest : value;
        }
    }
    return NULL;
}

gint mbms_reference_of(const Section *media)
{
    gint reference = -1;
    guint line;

    read_reference(section_attribute(media, "FEC", 0, &line), &reference);
    return reference;
}

gboolean mbms_is_announced_as_protected(const Section *media)
{
    return media->media->port == MCFEC_ANY_PORT && mbms_reference_of(media) >= 0;
}

gboolean mbms_is_announced_as_repair(const Section *media)
{
    return mbms_is_announced_as_protected(media) &&
           !g_ascii_strcasecmp(media->media->media, "application") &&
           !section_has_protocol(media, MBMS_SOURCE_PROTOCOL);
}

static gint encoding_id_of(const Section *top, const Section *media, guint *line)
{
    const gchar *declaration =
        find_part(top, media, "FEC-declaration", mbms_reference_of(media), line);
    gint id = -1;

    if (declaration)
        read_parameter(declaration, "encoding-id", 0, 255, &id);
    return id;
}

/* Each is the binary FSSI of its RFC: 6681, 6865 or 8681. See clause 8.2.2.10a. */
static gchar *fssi_of_oti(McfecCode code, const gchar *base64)
{
    g_autofree gchar *padded = g_strconcat(base64, "==", NULL);
    gsize size;
    g_autofree guint8 *oti = g_base64_decode(padded, &size);

    if (size != (code_is_raptor(code) ? RAPTOR_OTI_BYTES : OTHER_OTI_BYTES))
        return NULL;
    if (code_is_raptor(code))
        return g_strdup_printf("T:%u,Kmax:%u", read_be16(oti), read_be16(oti + 2));
    if (code.scheme == MCFEC_REED_SOLOMON)
        return g_strdup_printf("E:%u,S:%u,m:%u", read_be16(oti), oti[2] >> 7, oti[2] & 0x7f);
    return g_strdup_printf("E:%u", read_be16(oti));
}

static gchar *oti_of(const McfecRepairOffer *offer)
{
    guint8 oti[RAPTOR_OTI_BYTES] = { 0 };

    write_be16(oti, offer->symbol_bytes);
    if (code_is_raptor(offer->code)) {
        write_be16(oti + 2, REPAIR_TRAILER_KMAX);
        return g_base64_encode(oti, RAPTOR_OTI_BYTES);
    }
    oti[2] = offer->code.scheme == MCFEC_REED_SOLOMON ? 8 : 0;
    return g_base64_encode(oti, OTHER_OTI_BYTES);
}

static gboolean read_buffer_time(McfecRepairFlow *repair, const Section *top, const Section *media,
                                 GError **error)
{
    guint line;
    const gchar *parameters = find_part(top, media, "mbms-repair", mbms_reference_of(media), &line);
    gint ms = (gint)repair->window_ms;

    if (parameters &&
        !read_parameter(parameters, "min-buffer-time", 1, MCFEC_MAX_LATENCY_NS / MCFEC_MS, &ms))
        return fail_at(error, line, "min-buffer-time must be from 1 to 60000 milliseconds");
    repair->window_ms = (guint)ms;
    return TRUE;
}

gboolean mbms_read_repair(McfecRepairFlow *repair, const Section *top, const Section *media,
                          GError **error)
{
    guint line = media->line;
    const gint id = encoding_id_of(top, media, &line);

    repair_flow_init(repair, media);
    if (id < 0)
        return fail_at(error, line,
                       "expected a=FEC, and its a=FEC-declaration with an encoding-id");
    if (!is_our_id(id) || !code_of_encoding_id(id, &repair->code))
        return fail_at(error, line, "encoding-id %d is not supported", id);
    repair->trailer_bytes = code_trailer_bytes(repair->code);

    const gchar *oti = find_part(top, media, "FEC-OTI-extension", mbms_reference_of(media), &line);
    g_autofree gchar *fssi = oti ? fssi_of_oti(repair->code, oti) : NULL;
    if (!fssi)
        return fail_at(error, line, "expected a=FEC-OTI-extension with %d bytes in base64",
                       code_is_raptor(repair->code) ? RAPTOR_OTI_BYTES : OTHER_OTI_BYTES);
    if (!read_buffer_time(repair, top, media, error) || !read_long_window(repair, media, error) ||
        !read_repair_parameters(repair, fssi, line, error))
        return FALSE;
    if (repair->size_is_open)
        repair->unsendable = "the OTI gives no symbol size";
    return TRUE;
}

guint mbms_trailer_bytes(const Section *top, const Section *media)
{
    guint line;
    const gint id = encoding_id_of(top, media, &line);
    McfecCode code = { MCFEC_RAPTOR, MCFEC_FRAMING_TRAILER };

    if (is_our_id(id))
        code_of_encoding_id(id, &code);
    return code_trailer_bytes(code);
}

/* The TMGI is its bytes as one number. */
void mbms_read_bearers(GArray *bearers, const Section *section, GPtrArray *warnings)
{
    const gchar *value;

    for (guint n = 0, line; (value = section_attribute(section, "mbms-mode", n, &line)); n++) {
        g_auto(GStrv) words = split_words(value, " \t");
        guint64 number;

        if (g_strv_length(words) < 2 ||
            !g_ascii_string_to_unsigned(words[1], 10, 0, (1ULL << 8 * TMGI_BYTES) - 1, &number,
                                        NULL)) {
            g_ptr_array_add(
                warnings,
                g_strdup_printf(
                    "line %u is left out: expected a=mbms-mode:broadcast TMGI, in decimal", line));
            continue;
        }

        const McfecTmgi tmgi = tmgi_of_number(
            number, number >> 8 * TMGI_SERVICE_BYTES ? TMGI_BYTES : TMGI_SERVICE_BYTES);
        g_array_append_val(bearers, tmgi);
    }
}

gchar *mbms_mode_line(const McfecTmgi *tmgi)
{
    return g_strdup_printf("a=mbms-mode:broadcast %" G_GUINT64_FORMAT " 0\r\n", tmgi_number(tmgi));
}

/* Clause 8.3.1.1 */
gchar *mbms_source_filter_line(const gchar *address)
{
    return g_strdup_printf("a=source-filter: incl IN IP%d * %s\r\n", strchr(address, ':') ? 6 : 4,
                           address);
}

gchar *mbms_declaration_lines(const McfecRepairOffer *offer)
{
    g_autofree gchar *oti = oti_of(offer);

    return g_strdup_printf("a=FEC-declaration:0 encoding-id=%d\r\n"
                           "a=FEC-OTI-extension:0 %s\r\n"
                           "a=mbms-repair: 0 min-buffer-time=%u\r\n",
                           code_encoding_id(offer->code), oti, offer->window_ms);
}
