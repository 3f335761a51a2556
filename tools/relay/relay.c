/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "relay/relay.h"

#include "common/cli/endpoint_option.h"
#include "common/cli/interrupt.h"
#include "common/report/status.h"
#include "gateway/datapath/worker.h"
#include "gateway/state/repair_routes.h"
#include "support/endpoint.h"
#include "support/rx_socket.h"

#include <math.h>
#include <net/if.h>

enum {
    POLL_US = 100000,
    SECONDS_TO_ADVISE = 5,
};

static const struct {
    const char *name;
    Counter counter;
    gboolean is_of_repair;
} shown_counts[] = {
    { "packets", COUNT_PACKETS, FALSE },
    { "bytes", COUNT_BYTES, FALSE },
    { "repair-packets", COUNT_REPAIR_PACKETS, FALSE },
    { "repair-bytes", COUNT_REPAIR_BYTES, FALSE },
    { "oversized", COUNT_OVERSIZED, FALSE },
    { "overflowed", COUNT_OVERFLOWED, FALSE },
    { "unsent", COUNT_UNSENT, FALSE },
    { "recovered", COUNT_RECOVERED, TRUE },
    { "lost", COUNT_LOST, TRUE },
    { "late", COUNT_LATE, TRUE },
    { "duplicate", COUNT_DUPLICATE, TRUE },
    { "invalid", COUNT_INVALID, TRUE },
    { "refused", COUNT_REFUSED, TRUE },
    { "rtcp-packets", COUNT_RTCP_PACKETS, TRUE },
};

void relay_options_init(RelayOptions *o, OptionUse shared[OPTION_IDS])
{
    *o = (RelayOptions){ .ttl = 1, .dscp = SETUP_KEEPS_DSCP };
    shared[OPTION_DURATION] = (OptionUse){ .value = &o->seconds, .note = "until Ctrl-C" };
    shared[OPTION_IFACE] = (OptionUse){ .value = &o->interface, .note = "by the routes" };
    shared[OPTION_TTL] = (OptionUse){ .value = &o->ttl, .note = "1" };
    shared[OPTION_DSCP] = (OptionUse){ .value = &o->dscp, .note = "that of what comes in" };
    shared[OPTION_STATS] = (OptionUse){ .value = &o->stats };
}

void relay_options_clear(RelayOptions *o)
{
    g_free(o->from);
    g_free(o->to);
    g_free(o->interface);
    g_free(o->stats);
    endpoint_clear(&o->source);
}

gboolean relay_options_check(RelayOptions *o, GError **error)
{
    McfecEndpoint to = { 0 };
    const gboolean ok =
        (!o->from || endpoint_option_read_local("from", o->from, &o->source, error)) &&
        endpoint_option_read_remote("to", o->to, 0, &o->interface, &to, error) &&
        address_init(&o->to_address, to.address, to.port, error);

    g_autoptr(GSocket) of_both =
        g_socket_new(G_SOCKET_FAMILY_IPV6, G_SOCKET_TYPE_DATAGRAM, 0, NULL);

    if (!o->source.address && of_both && g_socket_speaks_ipv4(of_both))
        o->source.address = g_strdup("::");
    endpoint_clear(&to);
    return ok;
}

Setup *relay_setup_new(const RelayOptions *o)
{
    Setup *setup = setup_new();

    setup->ttl = (guint)o->ttl;
    setup->dscp = o->dscp;
    return setup;
}

/* A socket on all addresses gets what is sent to any that this machine can bind. */
static gboolean would_loop(GSocket *socket, const Address *to)
{
    g_autoptr(GSocketAddress) name = g_socket_get_local_address(socket, NULL);
    GInetAddress *own = g_inet_socket_address_get_address(G_INET_SOCKET_ADDRESS(name));
    g_autofree char *host = g_inet_address_to_string(own);
    Address trial = *to;

    if (g_inet_socket_address_get_port(G_INET_SOCKET_ADDRESS(name)) != to->port)
        return FALSE;
    trial.port = 0;

    g_autoptr(GSocket) bound = address_is_multicast(to) ? NULL : address_bind(&trial, NULL);
    return g_str_equal(host, to->host) || (g_inet_address_get_is_any(own) && bound);
}

static gboolean check_no_loop(GSocket *socket, const Setup *setup, GError **error)
{
    for (guint i = 0; i < setup->routes->len; i++) {
        const Route *route = setup_route(setup, i);
        const Address *both[] = { &route->destination, &route->rtcp_destination };

        for (gsize n = 0; n < G_N_ELEMENTS(both); n++)
            if (would_loop(socket, both[n]))
                return cli_misuse(error,
                                  "it would send to port %u, where it listens: give another --to",
                                  both[n]->port);
    }
    return TRUE;
}

static gboolean listen_at(InputSocket *input, const McfecEndpoint *at, const RelayOptions *o,
                          GError **error)
{
    g_autoptr(GPtrArray) sources = NULL;
    GSocket *socket = rx_socket_open(
        at, &(RxSocketOptions){ .interface = o->interface, .gives_way = input->is_rtcp }, &sources,
        error);

    if (!socket)
        return FALSE;
    input_socket_adopt(input, socket);
    input->filter = sources ? ranges_of_hosts(sources) : NULL;
    input->excludes = at->excludes;
    return check_no_loop(socket, input->instance->setup, error);
}

/* One path of a duplicated flow is enough, and media can do without repair or RTCP. */
static gboolean is_needed(const Setup *setup, const InputSocket *input, const Route *route)
{
    if (input->is_rtcp || route->is_repair)
        return FALSE;
    for (guint i = 0; i < setup->media->sources->len; i++)
        if (mcfec_session_get_source(setup->media, i)->copy_of ==
            mcfec_session_get_source(setup->media, route->id))
            return FALSE;
    return !mcfec_session_get_source(setup->media, route->id)->copy_of;
}

static gboolean listen_to_session(Instance *instance, const RelayOptions *o, GError **error)
{
    const Setup *setup = instance->setup;

    for (guint i = 0; i < instance->input_socket_count; i++) {
        InputSocket *input = &instance->input_sockets[i];
        const Route *route = setup_route(setup, i % setup->routes->len);
        g_autoptr(GError) fault = NULL;

        if ((input->is_rtcp && !route->rtcp_destination.port) ||
            listen_at(input, repair_route_endpoint(setup, route, input->is_rtcp), o, &fault))
            continue;
        if (fault->domain == G_OPTION_ERROR || is_needed(setup, input, route)) {
            g_propagate_error(error, g_steal_pointer(&fault));
            return FALSE;
        }
        cli_note("warning: %s", fault->message);
    }
    return TRUE;
}

Instance *relay_open(Setup *setup, const RelayOptions *o, GError **error)
{
    g_autoptr(Instance) instance =
        instance_new(setup, NULL, o->interface ? if_nametoindex(o->interface) : 0, error);

    if (!instance || !(setup->media ? listen_to_session(instance, o, error)
                                    : listen_at(instance->input_sockets, &o->source, o, error)))
        return NULL;
    for (guint i = 0; i < setup->warnings->len; i++)
        cli_note("warning: %s", (char *)setup->warnings->pdata[i]);
    instance_fit_rate(instance);
    return g_steal_pointer(&instance);
}

static gboolean report(Status *status, const Instance *instance, double seconds, GError **error)
{
    const Setup *setup = instance->setup;
    g_autoptr(GstStructure) shown = gst_structure_new_empty("counts");
    guint64 counts[COUNTERS];

    instance_read_counts(instance, counts);
    for (gsize i = 0; i < G_N_ELEMENTS(shown_counts); i++)
        if (setup->repairs || !shown_counts[i].is_of_repair)
            gst_structure_set(shown, shown_counts[i].name, G_TYPE_UINT64,
                              counts[shown_counts[i].counter], NULL);

    const guint64 total = setup->repairs ? counts[COUNT_PACKETS] + counts[COUNT_LOST] : 0;
    const Reading reading = {
        .seconds = seconds,
        .wire_bytes = counts[COUNT_BYTES] + counts[COUNT_REPAIR_BYTES],
        .lost_before = counts[COUNT_RECOVERED] + counts[COUNT_LOST],
        .total_before = total,
        .lost_after = counts[COUNT_LOST],
        .total_after = total,
        .reported_loss = NAN,
        .delay = setup->repairs ? instance->output.counts.latency_ns : setup->latency_ms * MCFEC_MS,
        .counts = shown,
    };
    return status_report(status, &reading, error);
}

static void advise(const Instance *instance)
{
    guint64 counts[COUNTERS];

    instance_read_counts(instance, counts);
    if (!counts[COUNT_PACKETS] && !counts[COUNT_REPAIR_PACKETS])
        cli_note(
            "No packet has come in %d s. Check that the sender runs and sends here, and that no "
            "firewall drops UDP. For multicast, check the sender's TTL and try --iface.",
            SECONDS_TO_ADVISE);
    else if (instance->setup->rate.max_bitrate && !counts[COUNT_REPAIR_PACKETS])
        cli_note("warning: the flow alone fills --bitrate, which leaves no room for repair.");
    else if (instance->setup->repairs && !counts[COUNT_REPAIR_PACKETS])
        cli_note("Packets come, but no repair does.%s",
                 instance->setup->media ? " Check that the SDP is the sender's latest."
                                        : " Send them through mcfec protect or mcfecenc, or give "
                                          "the SDP of their session in the place of --from.");
}

static void summarize(const Instance *instance, double seconds)
{
    g_autoptr(GString) line = g_string_new("");
    guint64 counts[COUNTERS];

    instance_read_counts(instance, counts);
    g_string_printf(line, "%.0f s: %" G_GUINT64_FORMAT " packets", seconds, counts[COUNT_PACKETS]);
    for (gsize i = 0; i < G_N_ELEMENTS(shown_counts); i++) {
        const Counter c = shown_counts[i].counter;
        g_autofree char *words = g_strdelimit(g_strdup(shown_counts[i].name), "-", ' ');

        if (c != COUNT_PACKETS && c != COUNT_BYTES && c != COUNT_REPAIR_BYTES &&
            (counts[c] || (instance->setup->repairs && c == COUNT_LOST)))
            g_string_append_printf(line, ", %" G_GUINT64_FORMAT " %s", counts[c], words);
    }
    cli_note("%s", line->str);
}

gboolean relay_run(Instance *instance, const RelayOptions *o, GError **error)
{
    g_autoptr(Status) status = status_new(o->stats, error);
    g_autoptr(GTimer) timer = g_timer_new();
    Worker *worker = status ? worker_new(WORKER_THRIFTY, error) : NULL;
    gboolean ok = worker && worker_add(worker, instance, error);
    double seconds = 0;

    interrupt_defer();
    if (ok)
        cli_note("Relaying to %s port %u", o->to_address.host, o->to_address.port);
    for (int reports = 0;
         ok && !interrupt_has_come() && !(o->seconds > 0 && seconds >= o->seconds);) {
        g_usleep(POLL_US);
        seconds = g_timer_elapsed(timer, NULL);
        if (seconds < reports + 1)
            continue;
        if (reports < SECONDS_TO_ADVISE && seconds >= SECONDS_TO_ADVISE)
            advise(instance);
        reports = (int)seconds;
        ok = report(status, instance, seconds, error);
    }
    g_clear_pointer(&worker, worker_free);
    if (!ok)
        return FALSE;
    instance_drain(instance);
    ok = report(status, instance, seconds, error);
    summarize(instance, seconds);
    return ok;
}
