/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "gateway/state/admission.h"

#include "gateway/refusal.h"

static gboolean is_among(const Setup *setup, guint count, const Address *to)
{
    for (guint i = 0; i < count; i++)
        if (address_equal(setup_destination(setup, i), to))
            return TRUE;
    return FALSE;
}

/* Inside SYNC, bearers may all have the same destinations. */
gboolean setup_sends_to(const Setup *setup, const Address *to)
{
    return setup_has_sync(setup) ? address_equal(&setup->sync.to, to)
                                 : is_among(setup, setup_destination_count(setup), to);
}

static gboolean check_fence(const AllowList *allow_list, const Address *to, GError **error)
{
    const McfecSockAddr place = address_to_sock_addr(to);
    const AllowVerdict judgement = allow_list_judge(allow_list, &place);

    if (judgement == ALLOW_LIST_IS_OUTSIDE)
        return refuse(error, REFUSAL_FORBIDDEN, "%s is outside the ranges of --allow", to->host);
    return judgement == ALLOW_LIST_ALLOWS ||
           refuse(error, REFUSAL_FORBIDDEN,
                  "%s port %u is among the gateway's own --ports, and would make a loop", to->host,
                  to->port);
}

gboolean admission_check_address(const AdmissionContext *n, const Address *to, GError **error)
{
    if (!check_fence(n->allow_list, to, error))
        return FALSE;
    for (guint i = 0; i < n->instances->len; i++) {
        const Instance *other = n->instances->pdata[i];

        if (other != n->replaced && setup_sends_to(other->setup, to))
            return refuse(error, REFUSAL_CONFLICT, "instance %s already sends to %s port %u",
                          other->setup->id, to->host, to->port);
    }
    return TRUE;
}

/* Where the gateway writes the IP header, it needs a source of the same family: its own, or on a
 * bearer that of the media. */
static gboolean check_destination(const AdmissionContext *n, const Setup *setup, const Address *to,
                                  GError **error)
{
    if (!setup_has_sync(setup))
        return admission_check_address(n, to, error);
    if (address_is_v6(to) != (setup_is_bearer(setup) ? address_is_v6(&setup->repair)
                                                     : sock_addr_is_v6(&n->allow_list->ingest)))
        return malformed(error, "with SYNC, %s must have the IP version of %s", to->host,
                         setup_is_bearer(setup) ? "the repair flow" : "--ingest");
    return check_fence(n->allow_list, to, error);
}

/* If a section of the same instance has its port, that section carries it. */
static void check_rtcp(const AdmissionContext *n, Setup *setup, guint route)
{
    Address *to = &setup_route(setup, route)->rtcp_destination;
    g_autoptr(GError) cause = NULL;

    if (to->port && is_among(setup, setup_destination_count(setup), to))
        to->port = 0;
    if (to->port && !check_destination(n, setup, to, &cause))
        setup_drop_rtcp(setup, route, cause->message);
}

static gboolean feeds(const Setup *sender, const Setup *taker)
{
    for (guint i = 0; i < taker->routes->len; i++) {
        const Address *group = &setup_route(taker, i)->ingest;

        if (group->port && setup_sends_to(sender, group))
            return TRUE;
    }
    return FALSE;
}

/* A host hears its own multicast, so a group that comes in and goes out could make a loop. */
static gboolean check_groups(const AdmissionContext *n, const Setup *setup, GError **error)
{
    gboolean loops = feeds(setup, setup);

    for (guint i = 0; i < setup->routes->len; i++) {
        const Address *group = &setup_route(setup, i)->ingest;

        if (group->port && address_is_multicast(group) && !check_fence(n->allow_list, group, error))
            return FALSE;
    }
    for (guint i = 0; !loops && !setup_is_bearer(setup) && i < n->instances->len; i++) {
        const Instance *other = n->instances->pdata[i];

        loops = other != n->replaced && (feeds(setup, other->setup) || feeds(other->setup, setup));
    }
    return !loops || refuse(error, REFUSAL_CONFLICT,
                            "the gateway would take in a group that it sends to, and make a loop");
}

gboolean admission_check(const AdmissionContext *n, Setup *setup, GError **error)
{
    for (guint i = 0; i < setup_destination_count(setup); i++) {
        const Address *to = setup_destination(setup, i);

        if (!to->port)
            continue;
        if (is_among(setup, i, to))
            return malformed(error, "%s port %u is given for two flows", to->host, to->port);
        if (!check_destination(n, setup, to, error))
            return FALSE;
    }
    for (guint i = 0; i < setup->routes->len; i++)
        check_rtcp(n, setup, i);
    return (!setup_has_sync(setup) || admission_check_address(n, &setup->sync.to, error)) &&
           check_groups(n, setup, error);
}
