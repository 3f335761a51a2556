/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "send/bearer.h"

#include "common/cli/cli.h"
#include "session/calls/announcement.h"

#include <gio/gio.h>

/* An announcement as text: its own part, and each section. */
typedef struct Pages {
    GString *top;
    GPtrArray *sections;
} Pages;

static void pages_clear(Pages *pages)
{
    if (pages->top)
        g_string_free(pages->top, TRUE);
    g_clear_pointer(&pages->sections, g_ptr_array_unref);
}

G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC(Pages, pages_clear)

static void read_pages(Pages *pages, const char *text, gsize size)
{
    g_autoptr(GPtrArray) warnings = g_ptr_array_new_with_free_func(g_free);
    g_autoptr(GstSDPMessage) message = NULL;

    gst_sdp_message_new(&message);

    g_autoptr(GArray) sections = sections_parse(message, text, size, warnings, NULL);
    pages->top = g_string_new(g_array_index(sections, Section, 0).text->str);
    pages->sections = g_ptr_array_new_with_free_func(g_free);
    for (guint i = 1; i < sections->len; i++)
        g_ptr_array_add(pages->sections, g_strdup(g_array_index(sections, Section, i).text->str));
}

static char *join_sections(const Pages *pages, guint first, guint end)
{
    GString *text = g_string_new("");

    for (guint i = first; i < MIN(end, pages->sections->len); i++)
        g_string_append(text, pages->sections->pdata[i]);
    return g_string_free(text, FALSE);
}

static gboolean has_offer_at(const Pages *pages, guint first, const Pattern *pattern)
{
    g_autofree char *there = join_sections(pages, first, first + pattern->count);
    g_autofree char *old = mcfec_sdp_redact_keys(there);
    g_autofree char *new = mcfec_sdp_redact_keys(pattern->sections);

    return g_str_equal(old, new) && strstr(pages->top->str, pattern->top);
}

static gboolean is_same_bearer(const McfecSession *old, const McfecTmgi *tmgi)
{
    return old && old->messages->len == 1 && announcement_subchannel(old) &&
           (!tmgi->size ||
            (old->bearers->len && tmgi_matches(&g_array_index(old->bearers, McfecTmgi, 0), tmgi)));
}

static gboolean check_fits(const McfecSession *old, const McfecOffer *offer,
                           const McfecEndpoint *control, GError **error)
{
    const McfecSourceFlow *subchannel = announcement_subchannel(old);

    if (subchannel->service != offer->service)
        return cli_fail(error, "it announces %s, and this call is of %s",
                        service_name(subchannel->service), service_name(offer->service));
    return !control || endpoint_is_same(control, &subchannel->endpoint) ||
           cli_fail(error, "its maps go to %s port %u, and not where --control says",
                    GST_STR_NULL(subchannel->endpoint.address), subchannel->endpoint.port);
}

/* Sets how many sections come before the offer's. */
static char *add_offer(GBytes *old_text, const McfecOffer *offer, guint *before, gboolean *is_new,
                       GError **error)
{
    g_auto(Pages) pages = { 0 };

    read_pages(&pages, g_bytes_get_data(old_text, NULL), g_bytes_get_size(old_text));

    g_autofree char *sections = join_sections(&pages, 0, G_MAXUINT);
    for (*before = 0;; ++*before) {
        g_auto(Pattern) pattern = { 0 };

        if (!session_offer_pattern(offer, *before, &pattern, error))
            return NULL;
        if (*before + pattern.count > MAP_MAX_LINE) {
            cli_fail(error, "a map can name only its first %d sections, and they are taken",
                     MAP_MAX_LINE);
            return NULL;
        }
        *is_new = *before == pages.sections->len;
        if (*is_new || has_offer_at(&pages, *before, &pattern))
            return g_strconcat(pages.top->str, *is_new ? pattern.top : "", sections,
                               *is_new ? pattern.sections : "", NULL);
    }
}

static void fill_slot(McfecSubchannel *s, McfecSlot slot, guint line, guint port)
{
    s->lines[slot] = (guint8)line;
    s->ports[slot] = (guint16)port;
}

/* RTCP is among the media, which leaves the port between two flows for the call's control. */
static void draw_map(Bearer *bearer, McfecOffer *offer, guint before)
{
    g_autoptr(GInetAddress) address = g_inet_address_new_from_string(offer->address);
    const McfecSession *session = bearer->session;
    McfecSubchannel *s = &bearer->map.subchannel;

    bearer->map.service = offer->service;
    bearer->map.tmgi =
        session->bearers->len ? g_array_index(session->bearers, McfecTmgi, 0) : TMGI_DEFAULT;
    s->address_bytes = (guint32)g_inet_address_get_native_size(address);
    memcpy(s->address, g_inet_address_to_bytes(address), s->address_bytes);
    for (guint i = 0; i < session->sources->len && !s->lines[MCFEC_SLOT_CONTROL]; i++) {
        const McfecSourceFlow *flow = mcfec_session_get_source(session, i);
        const guint index = flow->number - before - 1;

        if (flow->number <= before)
            continue;
        if (flow->service) {
            fill_slot(s, MCFEC_SLOT_CONTROL, flow->number, offer->port + 1);
            continue;
        }
        fill_slot(s, flow->kind == MCFEC_MEDIA_VIDEO ? MCFEC_SLOT_VIDEO : MCFEC_SLOT_AUDIO,
                  flow->number, offer->port + 2 * index);
        offer->media[index].key_hex = flow->crypto.keys[0].hex;
    }
    if (offer->repair.symbol_bytes && offer->service == MCFEC_SERVICE_MCVIDEO)
        fill_slot(s, MCFEC_SLOT_FEC, before + offer->media_count + 1,
                  offer->port + 2 * offer->media_count);
}

gboolean bearer_announce(Bearer *bearer, GBytes *old_text, McfecOffer *offer,
                         const McfecEndpoint *control, gboolean moves_control, GError **error)
{
    g_autoptr(McfecSession) old = old_text ? session_parse_bytes(old_text, TRUE, NULL) : NULL;
    guint before = 0;

    *bearer = (Bearer){ .is_new = TRUE };
    if (!is_same_bearer(old, &offer->tmgi))
        bearer->text = session_offer_announcement(offer, control, error);
    else if (check_fits(old, offer, moves_control ? control : NULL, error))
        bearer->text = add_offer(old_text, offer, &before, &bearer->is_new, error);
    if (!bearer->text)
        return FALSE;

    g_autoptr(GBytes) text = g_bytes_new_static(bearer->text, strlen(bearer->text));
    bearer->session = session_parse_bytes(text, TRUE, error);
    if (bearer->session)
        draw_map(bearer, offer, before);
    return bearer->session != NULL;
}

void bearer_clear(Bearer *bearer)
{
    g_clear_pointer(&bearer->text, g_free);
    g_clear_pointer(&bearer->session, mcfec_session_unref);
}
