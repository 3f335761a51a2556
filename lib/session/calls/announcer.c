/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Adds a call's sections to a bearer's announcement, which all its groups and talkers share. */
#include "session/calls/mime_body.h"
#include "session/calls/usage_info.h"
#include "session/sdp/description.h"
#include "session/sdp/mbms_attributes.h"
#include "session/sdp/offer.h"
#include "session/sdp/sdp_lines.h"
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

static gboolean has_pattern_at(const GArray *sections, guint before, const Pattern *pattern)
{
    g_autofree gchar *there = join_sections(sections, before + 1, pattern->count);
    g_autofree gchar *old = mcfec_sdp_redact_keys(there);
    g_autofree gchar *new = mcfec_sdp_redact_keys(pattern->sections);

    return g_str_equal(old, new) && strstr(section_at(sections, 0)->text->str, pattern->top);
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
        if (is_new || has_pattern_at(sections, *before, &pattern))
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
           fail(error, "its FEC has another symbol size or latency");
}

/* Takes the SDP. */
static gchar *add_usage_info(gchar *taken, const McfecOffer *offer, const McfecTmgi *tmgi,
                             GError **error)
{
    g_autofree gchar *sdp = taken;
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
    gchar *text = joins ? add_offer(earlier, offer, &before, error)
                        : offer_write_announcement(offer, subchannel, error);
    *map = (McfecMapMessage){ .service = offer->service,
                              .tmgi = offer->tmgi.size ? offer->tmgi : TMGI_DEFAULT };
    if (joins && earlier->bearers->len)
        map->tmgi = g_array_index(earlier->bearers, McfecTmgi, 0);
    draw_subchannel(&map->subchannel, offer, address, before);
    return text && offer->is_strict ? add_usage_info(text, offer, &map->tmgi, error) : text;
}
