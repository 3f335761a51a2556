/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Adds a call's sections to a bearer's announcement, which all its groups and talkers share. */
#include "session/calls/mime_body.h"
#include "session/calls/usage_info.h"
#include "session/sdp/description.h"
#include "session/sdp/mbms_attributes.h"
#include "session/sdp/offer.h"
#include "session/sdp/sdp_lines.h"
#include "support/fec_code.h"
#include "support/service.h"
#include "support/tmgi.h"

#include <gio/gio.h>

enum {
    /* A map has four bits for a section's number. */
    MAX_SECTIONS = 15
};

static gchar *join_sections(const GArray *sections, guint first, guint count)
{
    GString *text = g_string_new("");

    for (guint i = first; i < MIN(first + count, sections->len); i++)
        g_string_append(text, section_at(sections, i)->text->str);
    return g_string_free(text, FALSE);
}

/* Leaves out what a call may differ in from its sections: keys, rates, the level, and flow IDs.
 * 3GPP's lines for the code are compared by their meaning. */
static gchar *essence_of(const gchar *text)
{
    g_autoptr(GRegex) rest =
        g_regex_new("^(b=(?!RR:[1-9])|a=(maxprate|rtcp:9|FEC[-:]|mbms-repair)).*\\n|"
                    ";profile-level-id=\\w+|(?<=[:,] )\\d+(?==)",
                    G_REGEX_MULTILINE | G_REGEX_NEWLINE_LF, 0, NULL);
    g_autofree gchar *redacted = mcfec_sdp_redact_keys(text);

    return g_regex_replace_literal(rest, redacted, -1, 0, "", 0, NULL);
}

/* Whether each number after this prefix is no less there than in the call's own sections. */
static gboolean has_room(const gchar *there, const gchar *own, const gchar *prefix, guint base)
{
    while ((there = strstr(there, prefix)) && (own = strstr(own, prefix)))
        if (g_ascii_strtoull(there += strlen(prefix), NULL, base) <
            g_ascii_strtoull(own += strlen(prefix), NULL, base))
            return FALSE;
    return TRUE;
}

static gboolean has_code_at(const McfecSession *earlier, guint number, const McfecRepairOffer *own)
{
    for (guint i = 0; i < earlier->repairs->len; i++) {
        const McfecRepairFlow *there = mcfec_session_get_repair(earlier, i);

        if (there->number == number)
            return code_is_same(there->code, own->code) &&
                   there->symbol_bytes == own->symbol_bytes && there->window_ms == own->window_ms;
    }
    return !own->symbol_bytes;
}

static gboolean has_pattern_at(const McfecSession *earlier, guint before, const McfecOffer *offer,
                               const Pattern *pattern)
{
    const GArray *sections = earlier->sections->pdata[0];
    g_autofree gchar *there = join_sections(sections, before + 1, pattern->count);
    g_autofree gchar *old = essence_of(there);
    g_autofree gchar *new = essence_of(pattern->sections);
    g_autofree gchar *top = essence_of(pattern->top);

    return g_str_equal(old, new) && strstr(section_at(sections, 0)->text->str, top) &&
           (offer->dialect != MCFEC_DIALECT_3GPP ||
            has_code_at(earlier, before + offer->media_count + 1, &offer->repair)) &&
           has_room(there, pattern->sections, "b=AS:", 10) &&
           has_room(there, pattern->sections, "profile-level-id=", 16) &&
           (!offer->is_strict || has_room(there, pattern->sections, "a=maxprate:", 10));
}

static gboolean is_of_bearer(const McfecSession *session, const McfecTmgi *tmgi)
{
    return session && session->messages->len == 1 && session->subchannel &&
           (!tmgi->size || (session->bearers->len &&
                            tmgi_matches(&g_array_index(session->bearers, McfecTmgi, 0), tmgi)));
}

/* Sets *before to the number of sections that precede the offer's. */
static gchar *add_offer(const McfecSession *earlier, const McfecOffer *offer, guint *before,
                        GError **error)
{
    const GArray *sections = earlier->sections->pdata[0];
    g_autofree gchar *media = join_sections(sections, 1, sections->len);

    for (*before = 0;; ++*before) {
        g_auto(Pattern) pattern = { 0 };
        const gboolean is_new = *before + 1 == sections->len;

        if (!offer_write_pattern(offer, section_at(sections, 0)->text->str, *before, &pattern,
                                 error))
            return NULL;
        if (*before + pattern.count > MAX_SECTIONS) {
            fail(error, "a map can name only its first %d sections, and they are taken",
                 MAX_SECTIONS);
            return NULL;
        }
        if (is_new || has_pattern_at(earlier, *before, offer, &pattern))
            return g_strconcat(section_at(sections, 0)->text->str, is_new ? pattern.top : "", media,
                               is_new ? pattern.sections : "", NULL);
    }
}

static void fill_slot(McfecSubchannel *s, McfecSlot slot, guint line, guint port)
{
    s->lines[slot] = (guint8)line;
    s->ports[slot] = (guint16)port;
}

/* RTCP is among the media, which leaves the port between two flows for the call's control. */
static void draw_subchannel(McfecSubchannel *s, const McfecOffer *offer, GInetAddress *address,
                            guint before)
{
    const guint repairs = offer_count_repairs(offer);

    s->address_bytes = (guint32)g_inet_address_get_native_size(address);
    memcpy(s->address, g_inet_address_to_bytes(address), s->address_bytes);
    for (guint i = 0; i < offer->media_count; i++)
        fill_slot(s,
                  g_ascii_strcasecmp(offer->media[i].kind, "video") ? MCFEC_SLOT_AUDIO
                                                                    : MCFEC_SLOT_VIDEO,
                  before + i + 1, offer->port + 2 * i);
    fill_slot(s, MCFEC_SLOT_CONTROL, before + offer->media_count + repairs + 1, offer->port + 1);
    if (repairs && offer->service == MCFEC_SERVICE_MCVIDEO)
        fill_slot(s, MCFEC_SLOT_FEC, before + offer->media_count + 1,
                  offer->port + 2 * offer->media_count);
}

static gboolean has_line(const McfecSession *session, gchar *taken)
{
    g_autofree gchar *lines = taken;

    return strstr(section_at(session->sections->pdata[0], 0)->text->str, lines) != NULL;
}

/* The standard's announcement has one sender and one declaration of FEC. */
static gboolean check_joinable(const McfecSession *earlier, const McfecOffer *offer, GError **error)
{
    g_autofree gchar *xml = mime_body_find_part(earlier->text, usage_info_type(earlier->service));

    if (earlier->service != offer->service)
        return fail(error, "it announces %s, and this call is of %s",
                    service_name(earlier->service), service_name(offer->service));
    if (!xml != !offer->is_strict)
        return fail(error, xml ? "it keeps strictly to 3GPP's text, and this call does not"
                               : "this call keeps strictly to 3GPP's text, and it does not");
    if (offer->is_strict && !has_line(earlier, mbms_source_filter_line(offer->source)))
        return fail(error, "its bearer has another source than %s", offer->source);
    return !offer->is_strict || !offer->repair.symbol_bytes || !earlier->repairs->len ||
           has_line(earlier, mbms_declaration_lines(&offer->repair)) ||
           fail(error,
                "its one FEC has symbols of %u bytes and a latency of %u ms, and this call has %u "
                "and %u",
                mcfec_session_get_repair(earlier, 0)->symbol_bytes,
                mcfec_session_get_repair(earlier, 0)->window_ms, offer->repair.symbol_bytes,
                offer->repair.window_ms);
}

static gchar *add_usage_info(const gchar *sdp, const McfecOffer *offer, const McfecTmgi *tmgi,
                             GError **error)
{
    g_autoptr(McfecSession) session = session_read(sdp, MCFEC_PARSE_HAS_GMK, error);
    g_autofree gchar *xml =
        session ? usage_info_write(offer, tmgi, session->subchannel->number) : NULL;

    return xml ? mime_body_write(sdp, usage_info_type(offer->service), xml) : NULL;
}

gchar *mcfec_offer_announce(const McfecOffer *offer, const McfecSession *earlier,
                            const McfecEndpoint *subchannel, McfecMapMessage *map, GError **error)
{
    const gboolean joins = is_of_bearer(earlier, &offer->tmgi);
    guint before = 0;

    if (!offer_check(offer, error))
        return NULL;
    if (!offer->service || !subchannel->address || !subchannel->port ||
        subchannel->port == MCFEC_ANY_PORT) {
        fail(error, "an announcement needs a service, and an address and a port for its maps");
        return NULL;
    }
    if (joins && !check_joinable(earlier, offer, error))
        return NULL;

    g_autoptr(GInetAddress) address = g_inet_address_new_from_string(offer->address);
    g_autofree gchar *text = joins ? add_offer(earlier, offer, &before, error)
                                   : offer_write_announcement(offer, subchannel, error);
    *map = (McfecMapMessage){ .service = offer->service,
                              .tmgi = offer->tmgi.size ? offer->tmgi : TMGI_DEFAULT };
    if (joins && earlier->bearers->len)
        map->tmgi = g_array_index(earlier->bearers, McfecTmgi, 0);
    draw_subchannel(&map->subchannel, offer, address, before);
    if (!text || !offer->is_strict)
        return g_steal_pointer(&text);
    return joins ? mime_body_replace_part(earlier->text, MIME_TYPE_SDP, text)
                 : add_usage_info(text, offer, &map->tmgi, error);
}
