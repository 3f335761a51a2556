/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "gateway/state/repair_routes.h"

#include "gateway/refusal.h"

void repair_routes_add_inband(Setup *setup, const Address *to)
{
    setup->repairs = TRUE;
    g_array_append_vals(setup->routes, &(Route){ .destination = *to }, 1);
}

static gboolean can_be_read(const McfecSourceFlow *flow)
{
    return flow->endpoint.port && flow->endpoint.port != MCFEC_ANY_PORT;
}

/* One that is not played still goes to its decoder, or its packets would be taken for losses. */
static gboolean is_played(const McfecSourceFlow *flow)
{
    return can_be_read(flow) && flow->number && !flow->copy_of && !flow->rtcp_of;
}

static gboolean place_flows(const Setup *setup, const Address *to, McfecEndpoint *placed,
                            GError **error)
{
    guint port = to->port;

    for (guint i = 0; i < setup->media->sources->len; i++) {
        if (!is_played(mcfec_session_get_source(setup->media, i)))
            continue;
        if (port >= G_MAXUINT16)
            return malformed(error, "its flows need more ports than there are from %u up",
                             to->port);
        placed[i] = (McfecEndpoint){ .address = (char *)to->host, .port = port, .ttl = setup->ttl };
        port += 2;
    }
    return port > to->port || malformed(error, "it has no flow with a port");
}

static Address address_at(const Address *to, guint port)
{
    Address moved = *to;

    moved.port = (guint16)port;
    return moved;
}

static void add_source_route(Setup *setup, guint index, const Address *to,
                             const McfecEndpoint *placed)
{
    const McfecSourceFlow *flow = mcfec_session_get_source(setup->media, index);
    const McfecSourceFlow *owner = flow->copy_of   ? flow->copy_of
                                   : flow->rtcp_of ? flow->rtcp_of
                                                   : flow;
    guint owner_index = 0;

    g_ptr_array_find(setup->media->sources, owner, &owner_index);

    const guint rtcp_port = placed[owner_index].port ? placed[owner_index].port + 1 : 0;
    const Route route = {
        .id = (guint8)index,
        .destination = address_at(to, flow->rtcp_of ? rtcp_port : placed[index].port),
        .rtcp_destination = address_at(to, flow->rtcp.path == MCFEC_RTCP_OWN_PORT ? rtcp_port : 0),
    };
    if (can_be_read(flow))
        g_array_append_val(setup->routes, route);
    setup->media_bitrate += flow->bitrate;
}

static gboolean check_session(const McfecSession *session, GError **error)
{
    if (session->needs_map)
        return malformed(error, "it is a bearer announcement, whose ports come only with a call");
    return session->sources->len + session->repairs->len <= SETUP_MAX_FLOWS ||
           malformed(error, "it has over %d sections", SETUP_MAX_FLOWS);
}

char *repair_routes_add_session(Setup *setup, const char *sdp, const Address *to, GError **error)
{
    const McfecSession *session = setup->media =
        mcfec_session_parse(sdp, strlen(sdp), MCFEC_PARSE_FOR_RELAY, error);

    if (!session || !check_session(session, error))
        return NULL;

    g_autofree McfecEndpoint *placed = g_new0(McfecEndpoint, session->sources->len + 1);
    if (!place_flows(setup, to, placed, error))
        return NULL;
    for (guint i = 0; i < session->sources->len; i++)
        add_source_route(setup, i, to, placed);
    for (guint i = 0; i < session->repairs->len; i++) {
        const McfecRepairFlow *repair = mcfec_session_get_repair(session, i);

        if (repair->endpoint.port && repair->symbol_bytes)
            g_array_append_vals(setup->routes, &(Route){ (guint8)i, .is_repair = TRUE }, 1);
    }
    for (guint i = 0; i < session->warnings->len; i++)
        g_ptr_array_add(setup->warnings, g_strdup(session->warnings->pdata[i]));

    char *plain = mcfec_session_remove_fec(session, placed);
    setup->repairs = TRUE;
    setup->source_sdp = mcfec_sdp_redact_keys(sdp);
    setup->sdp = mcfec_sdp_redact_keys(plain);
    return plain;
}

const McfecEndpoint *repair_route_endpoint(const Setup *setup, const Route *route, gboolean of_rtcp)
{
    if (route->is_repair)
        return &mcfec_session_get_repair(setup->media, route->id)->endpoint;

    const McfecSourceFlow *flow = mcfec_session_get_source(setup->media, route->id);
    return of_rtcp ? &flow->rtcp.endpoint : &flow->endpoint;
}
