/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "session/calls/announcement.h"

#include "session/sdp/description.h"
#include "session/sdp/flows.h"
#include "session/sdp/sdp_lines.h"
#include "support/service.h"
#include "support/tmgi.h"

#include <gio/gio.h>

typedef struct Resolver {
    const McfecSession *session;
    const McfecSubchannel *subchannel;
    GInetAddress *address;
    GHashTable *ports;
    const McfecSourceFlow *media[MCFEC_SLOT_CONTROL];
    const McfecRepairFlow *repair;
    guint highest_port; /* of media and repair */
} Resolver;

static GInetAddress *address_of(const McfecSubchannel *s)
{
    return g_inet_address_new_from_bytes(s->address, s->address_bytes == 4 ? G_SOCKET_FAMILY_IPV4
                                                                           : G_SOCKET_FAMILY_IPV6);
}

/* With no address of its own, a section allows any group, but no port of this machine's. IPv6 has
 * no 0.0.0.0 in SDP, and takes a name in .invalid instead (RFC 6157 clause 4.1). */
static gboolean allows_address(const McfecEndpoint *e, GInetAddress *address)
{
    g_autoptr(GInetAddress) own = e->address ? g_inet_address_new_from_string(e->address) : NULL;
    const gboolean is_open = own ? g_inet_address_get_is_any(own)
                                 : !e->address || g_str_has_suffix(e->address, "invalid");

    return is_open ? g_inet_address_get_is_multicast(address)
                   : own && g_inet_address_equal(own, address);
}

static gboolean has_port(G_GNUC_UNUSED gpointer endpoint, gpointer port, gpointer wanted)
{
    return port == wanted;
}

static gboolean place(Resolver *r, const McfecEndpoint *e, guint port, GError **error)
{
    if (!allows_address(e, r->address))
        return fail(error, "its address is not one that is announced");
    if (port > G_MAXUINT16 || (e->port != MCFEC_ANY_PORT && e->port != port))
        return fail(error, "its port %u is not one that is announced", port);
    if (g_hash_table_find(r->ports, has_port, GUINT_TO_POINTER(port)))
        return fail(error, "it names the port %u twice", port);
    g_hash_table_insert(r->ports, (gpointer)e, GUINT_TO_POINTER(port));
    return TRUE;
}

static const McfecSourceFlow *source_at(const McfecSession *session, guint number)
{
    for (guint i = 0; i < session->sources->len; i++)
        if (mcfec_session_get_source(session, i)->number == number)
            return mcfec_session_get_source(session, i);
    return NULL;
}

static gboolean place_source(Resolver *r, McfecSlot slot, GError **error)
{
    static const gchar *const names[] = { "video", "audio", "control" };
    const guint number = r->subchannel->lines[slot], port = r->subchannel->ports[slot];
    const McfecSourceFlow *flow = number ? source_at(r->session, number) : NULL;

    if (!number)
        return TRUE;
    if (!flow || !flow->endpoint.port ||
        (slot == MCFEC_SLOT_CONTROL
             ? !flow->service
             : flow->kind != (slot == MCFEC_SLOT_VIDEO ? MCFEC_MEDIA_VIDEO : MCFEC_MEDIA_AUDIO)))
        return fail(error, "section %u is not announced for %s", number, names[slot]);
    if (slot != MCFEC_SLOT_CONTROL) {
        r->media[slot] = flow;
        r->highest_port = MAX(r->highest_port, port);
    }
    return place(r, &flow->endpoint, port, error);
}

static gboolean protects_the_call(const Resolver *r, const McfecRepairFlow *repair)
{
    for (gsize i = 0; i < G_N_ELEMENTS(r->media); i++)
        if (r->media[i] && flow_is_under(r->media[i], repair))
            return TRUE;
    return FALSE;
}

/* A code that we lack is no fault of the map's. */
static gboolean place_named_repair(Resolver *r, GError **error)
{
    const guint number = r->subchannel->lines[MCFEC_SLOT_FEC],
                port = r->subchannel->ports[MCFEC_SLOT_FEC];

    for (guint i = 0; i < r->session->repairs->len; i++)
        if (mcfec_session_get_repair(r->session, i)->number == number)
            r->repair = mcfec_session_get_repair(r->session, i);
    if (r->repair && !(r->repair->symbol_bytes && r->repair->endpoint.port))
        return TRUE;
    if (!r->repair || !protects_the_call(r, r->repair))
        return fail(error, "section %u is not announced as repair for its media", number);
    r->highest_port = MAX(r->highest_port, port);
    return place(r, &r->repair->endpoint, port, error);
}

/* MCPTT has no field for repair, and MCVideo only one. Where the others go is our own rule. */
static void place_other_repair(Resolver *r)
{
    for (guint i = 0; i < r->session->repairs->len; i++) {
        const McfecRepairFlow *repair = mcfec_session_get_repair(r->session, i);
        const McfecEndpoint *e = &repair->endpoint;

        if (repair == r->repair || !e->port || !protects_the_call(r, repair) ||
            (r->repair && (repair->twin || r->repair->twin == repair)))
            continue;
        r->highest_port += e->port == MCFEC_ANY_PORT ? 2 : 0;
        place(r, e, e->port == MCFEC_ANY_PORT ? r->highest_port : e->port, NULL);
    }
}

static void place_rtcp(Resolver *r, const McfecSourceFlow *flow, guint port)
{
    const McfecEndpoint *own = &flow->rtcp.endpoint;

    if (flow->rtcp.path == MCFEC_RTCP_OWN_PORT && allows_address(own, r->address) &&
        port < G_MAXUINT16)
        g_hash_table_insert(
            r->ports, (gpointer)own,
            GUINT_TO_POINTER(flow->endpoint.port == MCFEC_ANY_PORT ? port + 1 : own->port));
    for (guint i = 0; i < r->session->sources->len; i++) {
        const McfecSourceFlow *carrier = mcfec_session_get_source(r->session, i);

        if (carrier->rtcp_of == flow && !g_hash_table_contains(r->ports, &carrier->endpoint))
            place(r, &carrier->endpoint, carrier->endpoint.port, NULL);
    }
}

static gboolean check_bearer(const McfecSession *session, const McfecMapMessage *map,
                             GError **error)
{
    gboolean is_known = !session->bearers->len;

    for (guint i = 0; i < session->bearers->len; i++)
        is_known |= tmgi_matches(&g_array_index(session->bearers, McfecTmgi, i), &map->tmgi);
    if (map->service != session->service)
        return fail(error, "it is of %s, which is not announced", service_name(map->service));
    return is_known || fail(error, "its TMGI is not one that is announced");
}

/* Returns the port of each McfecEndpoint that the call uses. */
static GHashTable *resolve(const McfecSession *session, const McfecMapMessage *map, GError **error)
{
    const McfecSubchannel *s = &map->subchannel;
    g_autoptr(GInetAddress) address = address_of(s);
    g_autoptr(GHashTable) ports = g_hash_table_new(NULL, NULL);
    Resolver r = { .session = session, .subchannel = s, .address = address, .ports = ports };

    if (!check_bearer(session, map, error) || !place_source(&r, MCFEC_SLOT_VIDEO, error) ||
        !place_source(&r, MCFEC_SLOT_AUDIO, error) ||
        !place_source(&r, MCFEC_SLOT_CONTROL, error) ||
        (s->lines[MCFEC_SLOT_FEC] && !place_named_repair(&r, error)))
        return NULL;
    if (s->lines[MCFEC_SLOT_FEC] || map->service == MCFEC_SERVICE_MCPTT)
        place_other_repair(&r);
    for (gsize i = 0; i < G_N_ELEMENTS(r.media); i++)
        if (r.media[i])
            place_rtcp(&r, r.media[i], s->ports[i]);
    return g_steal_pointer(&ports);
}

gboolean announcement_allows(const McfecSession *announcement, const McfecMapMessage *map,
                             GError **error)
{
    g_autoptr(GHashTable) ports = resolve(announcement, map, error);

    return ports != NULL;
}

static void move_endpoint(McfecEndpoint *e, GHashTable *ports, GInetAddress *address)
{
    e->port = ports ? GPOINTER_TO_UINT(g_hash_table_lookup(ports, e)) : 0;
    if (!e->port)
        return;
    g_free(e->address);
    e->address = g_inet_address_to_string(address);
}

McfecSession *announcement_place_call(const McfecSession *announcement, const McfecMapMessage *map,
                                      GError **error)
{
    g_autoptr(McfecSession) call = session_read(announcement->text, announcement->flags, NULL);
    g_autoptr(GHashTable) ports = map ? resolve(call, map, error) : NULL;
    g_autoptr(GInetAddress) address = ports ? address_of(&map->subchannel) : NULL;

    if (map && !ports)
        return NULL;
    for (guint i = 0; i < call->sources->len; i++) {
        McfecSourceFlow *flow = mcfec_session_get_source(call, i);

        if (!flow_carries_maps(flow))
            move_endpoint(&flow->endpoint, ports, address);
        move_endpoint(&flow->rtcp.endpoint, ports, address);
    }
    for (guint i = 0; i < call->repairs->len; i++)
        move_endpoint(&mcfec_session_get_repair(call, i)->endpoint, ports, address);
    return g_steal_pointer(&call);
}
