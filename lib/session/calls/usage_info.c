/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "session/calls/usage_info.h"

#include "session/calls/mime_body.h"
#include "session/sdp/sdp_lines.h"
#include "support/secret.h"
#include "support/tmgi.h"

enum {
    /* 3GPP TS 23.203 table 6.1.7-A */
    QCI_MCPTT = 65,
    QCI_MCVIDEO = 67,
};

typedef struct Reader {
    McfecSession *session;
    GString *tmgi;
    gboolean has_areas, has_rohc;
    guint announced, cancelled;
} Reader;

const gchar *usage_info_type(McfecService service)
{
    return service == MCFEC_SERVICE_MCPTT ? "application/vnd.3gpp.mcptt-mbms-usage-info+xml"
                                          : "application/vnd.3gpp.mcvideo-mbms-usage-info+xml";
}

static gboolean has_name(const gchar *element, const gchar *name)
{
    const gchar *colon = strchr(element, ':');

    return g_str_equal(colon ? colon + 1 : element, name);
}

/* Whether the open element has this name, and is a child of an announcement. */
static gboolean is_in_field(GMarkupParseContext *context, const gchar *name)
{
    const GSList *open = g_markup_parse_context_get_element_stack(context);

    return open && open->next && has_name(open->data, name) &&
           has_name(open->next->data, "announcement");
}

static void on_text(GMarkupParseContext *context, const gchar *text, gsize size, gpointer reader,
                    G_GNUC_UNUSED GError **error)
{
    if (is_in_field(context, "TMGI"))
        g_string_append_len(((Reader *)reader)->tmgi, text, (gssize)size);
}

/* One with no service areas cancels its bearer (TS 24.281 clause 16.3.2.4). */
static void end_announcement(Reader *r, GMarkupParseContext *context, GError **error)
{
    McfecTmgi tmgi = { 0 };
    const gssize size = hex_parse(tmgi.bytes, sizeof(tmgi.bytes), g_strstrip(r->tmgi->str));
    gint line;

    g_markup_parse_context_get_position(context, &line, NULL);
    tmgi.size = (guint8)size;
    if (size != TMGI_BYTES && size != TMGI_SERVICE_BYTES)
        fail_at(error, line, "an announcement needs a TMGI of 12 hex digits, or of 6");
    else if (r->has_areas)
        g_array_append_val(r->session->bearers, tmgi);
    *(r->has_areas ? &r->announced : &r->cancelled) += 1;
    r->has_areas = FALSE;
    g_string_truncate(r->tmgi, 0);
}

static void on_end(GMarkupParseContext *context, const gchar *element, gpointer reader,
                   GError **error)
{
    Reader *r = reader;

    r->has_areas |= is_in_field(context, "mbms-service-areas");
    r->has_rohc |= has_name(element, "mcptt-mbms-rohc");
    if (has_name(element, "announcement"))
        end_announcement(r, context, error);
}

gboolean usage_info_read(McfecSession *session, const gchar *text, GError **error)
{
    static const GMarkupParser parser = { .end_element = on_end, .text = on_text };
    g_autofree gchar *xml = mime_body_find_part(text, usage_info_type(MCFEC_SERVICE_MCVIDEO));

    if (!xml && !(xml = mime_body_find_part(text, usage_info_type(MCFEC_SERVICE_MCPTT))))
        return TRUE;

    g_autoptr(GString) tmgi = g_string_new("");
    g_autoptr(GError) cause = NULL;
    Reader r = { session, .tmgi = tmgi };
    g_autoptr(GMarkupParseContext) context =
        g_markup_parse_context_new(&parser, G_MARKUP_TREAT_CDATA_AS_TEXT, &r, NULL);
    if (!g_markup_parse_context_parse(context, xml, -1, &cause) ||
        !g_markup_parse_context_end_parse(context, &cause)) {
        gint line;

        g_markup_parse_context_get_position(context, &line, NULL);
        return cause->domain == MCFEC_SESSION_ERROR
                   ? fail(error, "%s", cause->message)
                   : fail_at(error, line, "the XML is not well formed");
    }
    if (r.has_rohc)
        g_ptr_array_add(session->warnings,
                        g_strdup("a bearer has compressed headers (ROHC), which the modem must "
                                 "restore for its calls to be heard"));
    return r.announced || fail_at(error, 1,
                                  r.cancelled ? "it only cancels bearers: no announcement in its "
                                                "XML has mbms-service-areas"
                                              : "its XML has no announcement");
}

gchar *usage_info_write(const McfecOffer *offer, const McfecTmgi *tmgi, guint subchannel)
{
    const gboolean is_voice = offer->service == MCFEC_SERVICE_MCPTT;
    const gchar *name = is_voice ? "mcptt" : "mcvideo";

    return g_strdup_printf("<?xml version=\"1.0\" encoding=\"UTF-8\"?>\r\n"
                           "<%s-mbms-usage-info xmlns=\"urn:3gpp:ns:%sMbmsUsage:1.0\">\r\n"
                           "<announcement>\r\n"
                           "<TMGI>%0*" G_GINT64_MODIFIER "X</TMGI>\r\n"
                           "<QCI>%d</QCI>\r\n"
                           "<mbms-service-areas><mbms-service-area-id>%04X"
                           "</mbms-service-area-id></mbms-service-areas>\r\n"
                           "<GPMS>%u</GPMS>\r\n"
                           "</announcement>\r\n"
                           "<version>1</version>\r\n"
                           "</%s-mbms-usage-info>\r\n",
                           name, name, 2 * tmgi->size, tmgi_number(tmgi),
                           is_voice ? QCI_MCPTT : QCI_MCVIDEO, offer->service_area, subchannel,
                           name);
}
