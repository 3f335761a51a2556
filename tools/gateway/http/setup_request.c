/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "gateway/http/setup_request.h"

#include "gateway/refusal.h"
#include "gateway/state/repair_routes.h"
#include "support/tx_socket.h"

#include <string.h>

static void find_rtcp(Setup *setup, const McfecSourceFlow *flow, Route *route)
{
    const McfecEndpoint *to = &flow->rtcp.endpoint;
    g_autoptr(GError) fault = NULL;

    /* On a section's port it is that section's. Under the flow's own it needs no route. */
    if (flow->rtcp.path != MCFEC_RTCP_OWN_PORT ||
        address_init(&route->rtcp_destination, to->address, to->port, &fault))
        return;
    route->rtcp_destination.port = 0;
    g_ptr_array_add(setup->warnings, g_strdup_printf("line %u: its RTCP is not carried: %s",
                                                     flow->line, fault->message));
}

/* Returns NULL, or why the flow cannot be carried. */
static char *add_route(Setup *setup, guint index)
{
    const McfecSourceFlow *flow = mcfec_session_get_source(setup->media, index);
    Route route = { .id = (guint8)setup->routes->len, .source_index = index };
    g_autoptr(GError) fault = NULL;

    if (flow->relay_fault || !flow->endpoint.port)
        return g_strdup(flow->relay_fault);
    if (!address_init(&route.destination, flow->endpoint.address, flow->endpoint.port, &fault))
        return g_strdup_printf("line %u: %s", flow->line, fault->message);
    find_rtcp(setup, flow, &route);
    g_array_append_val(setup->routes, route);
    if (setup->framing == MCFEC_FRAMING_RTP && !flow->is_rtp)
        g_ptr_array_add(setup->warnings,
                        g_strdup_printf("line %u: the section is not RTP, so with the framing rtp "
                                        "it goes unprotected",
                                        flow->line));
    return NULL;
}

/* It fails only if no flow can be carried, and one was asked for. */
static gboolean add_routes(Setup *setup, GError **error)
{
    g_autofree char *first_fault = NULL;

    for (guint i = 0; i < setup->media->sources->len; i++) {
        g_autofree char *fault = add_route(setup, i);

        if (fault)
            g_ptr_array_add(setup->warnings,
                            g_strconcat(fault, ", so its section is not carried", NULL));
        if (!first_fault)
            first_fault = g_steal_pointer(&fault);
    }
    return setup->routes->len || !first_fault || malformed(error, "%s", first_fault);
}

/* 3GPP TS 24.581 clause 10.4.2 has 1 for the video and 2 for the sound. Any others follow. */
static void number_by_kind(Setup *setup)
{
    guint kind_ids[] = { [MCFEC_MEDIA_VIDEO] = 1, [MCFEC_MEDIA_AUDIO] = 2 }, next = 3;

    for (guint i = 0; i < setup->routes->len; i++) {
        Route *route = setup_route(setup, i);
        guint *id = &kind_ids[mcfec_session_get_source(setup->media, route->source_index)->kind];

        route->id = (guint8)(*id ? *id : next++);
        *id = 0;
    }
}

/* With SYNC the gateway writes the IP header itself. */
static void find_source(Setup *setup, const RegistryConfig *config)
{
    const Address *to = &setup->repair;
    g_autofree char *source =
        setup_has_sync(setup)
            ? g_strdup(config->ingest.host)
            : tx_socket_find_source(to->host, address_is_multicast(to) ? config->interface : NULL);

    if (!source || !address_init(&setup->source, source, 0, NULL))
        g_ptr_array_add(setup->warnings,
                        g_strdup("the gateway has no address on the way to the repair flow, so the "
                                 "SDP has no a=source-filter"));
}

static void suit_the_media(Setup *setup)
{
    guint ttl = 1, voices = 0;

    for (guint i = 0; i < setup->routes->len; i++) {
        const McfecSourceFlow *flow =
            mcfec_session_get_source(setup->media, setup_route(setup, i)->source_index);

        ttl = MAX(ttl, flow->endpoint.ttl);
        voices += flow->kind == MCFEC_MEDIA_AUDIO;
        setup->media_bitrate += flow->bitrate;
    }
    setup->ttl = setup->ttl ? setup->ttl : ttl;
    if (!setup->media_bitrate)
        setup->media_bitrate = setup->media->bitrate;
    setup_choose_symbol_size(setup);
    setup_choose_alignment(setup, voices == 1 && setup->routes->len == 1);
}

static char *protect(Setup *setup, const char *sdp, const RegistryConfig *config, GError **error)
{
    setup->media = mcfec_session_parse(sdp, strlen(sdp), MCFEC_PARSE_FOR_RELAY, error);
    if (!setup->media)
        return NULL;
    for (guint i = 0; i < setup->media->warnings->len; i++)
        g_ptr_array_add(setup->warnings, g_strdup(setup->media->warnings->pdata[i]));
    if (!add_routes(setup, error))
        return NULL;
    suit_the_media(setup);
    if (setup->dialect == MCFEC_DIALECT_3GPP) {
        number_by_kind(setup);
        find_source(setup, config);
    }

    g_autofree char *text = setup_write_sdp(setup, error);
    if (text && setup->adaptive.is_on && !setup_carries_rtcp(setup)) {
        g_set_error(error, REFUSAL, REFUSAL_MALFORMED,
                    "line 1: adaptive needs a flow of RTP with RTCP");
        return NULL;
    }
    return g_steal_pointer(&text);
}

/* A sender can keep its SDP if that names ports of the gateway's, or groups. Any other flow is
 * given one. */
static void keep_own_ports(Setup *setup, const RegistryConfig *config)
{
    const PortAllocator ports = { .host = config->ingest,
                                  .first = config->allow_list.first_port,
                                  .last = config->allow_list.last_port };

    for (guint i = 0; i < setup->routes->len; i++) {
        Route *route = setup_route(setup, i);
        const McfecEndpoint *e = repair_route_endpoint(setup, route, FALSE);
        Address named;

        if (e->address && address_init(&named, e->address, e->port, NULL) &&
            port_allocator_may_take(&ports, &named))
            route->ingest = named;
    }
}

static gboolean repair(Setup *setup, const char *sdp, const Address *to,
                       const RegistryConfig *config, char **plain, GError **error)
{
    setup->ttl = setup->ttl ? setup->ttl : 1;
    if (!sdp) {
        repair_routes_add_inband(setup, to);
        return TRUE;
    }
    if (!(*plain = repair_routes_add_session(setup, sdp, to, error)))
        return FALSE;
    keep_own_ports(setup, config);
    return TRUE;
}

/* Flows are two ports apart, with RTCP between. */
static gboolean place_at_ingest(Setup *setup, GError **error)
{
    if (setup->ingest.port + 2 * setup->routes->len > G_MAXUINT16 + 1)
        return malformed(error, "ingest: the flows need more ports than there are from %u up",
                         setup->ingest.port);
    for (guint i = 0; setup->ingest.port && i < setup->routes->len; i++) {
        setup_route(setup, i)->ingest = setup->ingest;
        setup_route(setup, i)->ingest.port += 2 * i;
    }
    return TRUE;
}

Setup *setup_request_read(json_t *request, const RegistryConfig *config, char **sdp, GError **error)
{
    const char *media = NULL;
    Address destination;
    g_autoptr(Setup) setup = setup_from_request(request, &media, &destination, error);
    g_autoptr(GError) cause = NULL;

    if (!setup)
        return NULL;
    if (setup->repairs ? repair(setup, media, &destination, config, sdp, &cause)
                       : (*sdp = protect(setup, media, config, &cause)) != NULL)
        return place_at_ingest(setup, error) ? g_steal_pointer(&setup) : NULL;
    g_set_error(error, REFUSAL, REFUSAL_MALFORMED, "sdp: %s", cause->message);
    return NULL;
}
