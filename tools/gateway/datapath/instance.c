/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "gateway/datapath/instance.h"

#include "support/socket_buffers.h"

#include <sys/socket.h>

#define SUMMARY_INTERVAL_NS (1000 * MCFEC_MS)

enum {
    RTP_BYTES = 12
};

/* With SYNC the gateway writes the IP header, and is its source. */
static void aim(Inlet *inlet, const Setup *setup, const Address *to)
{
    inlet->pattern = (Datagram){ .to = address_to_place(to) };
    if (setup_has_sync(setup))
        inlet->pattern.ttl = (guint8)setup->ttl;
}

static void adopt(Instance *instance, Setup *setup)
{
    instance->setup = setup;
    instance->is_adaptive = setup->adaptive.is_on;
    instance->sources = setup->sources->len ? setup->sources : NULL;
    g_array_set_size(instance->protected, instance->is_bearer ? setup->routes->len : 0);
    for (guint i = 0; i < instance->protected->len; i++)
        g_array_index(instance->protected, Place, i) =
            address_to_place(&setup_route(setup, i)->destination);
}

Instance *instance_new(Setup *setup, const Fence *fence, guint multicast_interface, GError **error)
{
    g_autoptr(Instance) instance = g_new0(Instance, 1);

    instance->fence = fence;
    instance->is_bearer = setup_is_bearer(setup);
    instance->protected = g_array_new(FALSE, FALSE, sizeof(Place));
    instance->inlet_count = instance->is_bearer ? 1 : 2 * setup->routes->len;
    instance->inlets = g_new0(Inlet, instance->inlet_count);
    g_strlcpy(instance->warnings.id, setup->id, sizeof(instance->warnings.id));
    adopt(instance, setup);
    for (guint i = 0; i < instance->inlet_count; i++)
        instance->inlets[i].instance = instance;
    for (guint i = 0; !instance->is_bearer && i < setup->routes->len; i++) {
        const Route *route = setup_route(setup, i);

        instance->inlets[i].flow = route->id;
        aim(&instance->inlets[i], setup, &route->destination);
        instance_rtcp(instance, i)->is_rtcp = TRUE;
        if (route->rtcp_destination.port)
            aim(instance_rtcp(instance, i), setup, &route->rtcp_destination);
    }
    if (!outlet_open(&instance->outlet, setup, multicast_interface, error) ||
        (setup->scheme &&
         !(instance->coder = coder_new(setup, &instance->outlet, &instance->warnings, error))))
        return NULL;
    return g_steal_pointer(&instance);
}

void instance_free(Instance *instance)
{
    for (guint i = 0; i < instance->inlet_count; i++)
        g_clear_object(&instance->inlets[i].socket);
    g_clear_pointer(&instance->coder, coder_free);
    outlet_close(&instance->outlet);
    setup_free(instance->setup);
    g_array_unref(instance->protected);
    g_free(instance->inlets);
    g_free(instance);
}

gboolean inlet_bind(Inlet *inlet, const Address *address, GError **error)
{
    inlet->socket = address_bind(address, error);
    if (!inlet->socket)
        return FALSE;
    inlet->fd = g_socket_get_fd(inlet->socket);
    inlet->pattern.from = address_to_place(address);
    return TRUE;
}

static void size_buffer(Instance *instance, GSocket *socket, int option)
{
    const guint64 bitrate = setup_media_bitrate(instance->setup);
    const guint cap_bytes = socket ? socket_grow_buffer(socket, option, bitrate) : 0;

    if (!cap_bytes || cap_bytes >= socket_bytes_needed(bitrate))
        return;

    g_autofree char *advice = socket_advice(option, cap_bytes, bitrate);
    warn_once(&instance->warnings, option == SO_RCVBUF ? WARN_OF_RECEIVE_CAP : WARN_OF_SEND_CAP,
              "%s", advice);
}

void instance_fit_rate(Instance *instance)
{
    const Setup *setup = instance->setup;

    if (setup->scheme && setup->rate.max_bitrate && setup->media_bitrate >= setup->rate.max_bitrate)
        warn_once(&instance->warnings, WARN_OF_NO_ROOM,
                  "By its SDP the media alone fills max_bitrate, which leaves no room for repair.");
    for (guint i = 0; i < instance->inlet_count; i++)
        if (!instance->inlets[i].is_rtcp)
            size_buffer(instance, instance->inlets[i].socket, SO_RCVBUF);
    for (gsize i = 0; i < G_N_ELEMENTS(instance->outlet.sockets); i++)
        size_buffer(instance, instance->outlet.sockets[i], SO_SNDBUF);
}

void instance_refit(Instance *instance, Setup *setup, Coder *coder)
{
    if (instance->coder && coder == instance->coder) {
        coder_configure(coder, setup);
    } else if (instance->coder) {
        Batch *batch = batch_new();

        coder_drain(instance->coder, batch);
        batch_flush(batch);
        batch_free(batch);
        coder_free(instance->coder);
    }
    instance->coder = coder;
    instance->is_thrifty = FALSE;
    setup_free(instance->setup);
    adopt(instance, setup);
    instance_fit_rate(instance);
}

static void count(Instance *instance, Counter counter)
{
    counts_add(&instance->outlet.counts, counter, 1);
}

static const Route *find_protected(const Instance *instance, const Place *to)
{
    for (guint i = 0; i < instance->protected->len; i++)
        if (place_equal(&g_array_index(instance->protected, Place, i), to))
            return setup_route(instance->setup, i);
    return NULL;
}

/* A fragment can get no trailer, and only UDP can be sent as plain UDP. */
static void take_from_tunnel(Instance *instance, const Turn *turn, const Datagram *outer)
{
    Datagram d;
    const IpKind kind = ip_read(&d, outer->payload, outer->bytes);
    const Route *route = kind == IP_KIND_MALFORMED ? NULL : find_protected(instance, &d.to);

    if (kind == IP_KIND_MALFORMED || (kind == IP_KIND_OTHER && (route || !instance->outlet.sync))) {
        count(instance, COUNT_MALFORMED);
        warn_once(&instance->warnings, WARN_OF_MALFORMED,
                  "Dropping what is not one whole IP packet with UDP in it. Its port takes MB2-U: "
                  "see mcfec mb2 tunnel.");
    } else if (route) {
        coder_take(instance->coder, turn->batch, route->id, &d, turn->now_ns);
    } else if (fence_judge(instance->fence, &d.to) != FENCE_ALLOWS) {
        count(instance, COUNT_FORBIDDEN);
        warn_once(
            &instance->warnings, WARN_OF_FORBIDDEN,
            "Dropping packets for an address outside --allow, or for the gateway's own --ports.");
    } else {
        if (instance->coder)
            coder_make_room(instance->coder, outer->bytes);
        if (instance->outlet.sync)
            outlet_send_ip(&instance->outlet, turn->batch, outer->payload, outer->bytes);
        else
            outlet_send(&instance->outlet, turn->batch, &d, COUNT_PASSED_PACKETS);
    }
}

/* Receivers know this port too, and what they send must not reach the others. */
static gboolean is_from_receiver(const Inlet *rtcp, const Datagram *came)
{
    const Inlet *media = rtcp - rtcp->instance->inlet_count / 2;

    return !place_has_same_host(&media->sender, &came->from) || adapter_is_report(came);
}

/* It comes from a receiver, which `sources` does not list. */
static void take_report(Instance *instance, const Turn *turn, const Datagram *came)
{
    const gboolean is_used =
        instance->coder && adapter_take_report(coder_adapter(instance->coder), came, turn->now_ns);

    count(instance, is_used ? COUNT_REPORTS : COUNT_UNUSED_REPORTS);
}

static void send_summary(Inlet *inlet, const Turn *turn, const Datagram *rtp)
{
    Instance *instance = inlet->instance;
    const Inlet *rtcp = instance_rtcp(instance, (guint)(inlet - instance->inlets));
    guint8 packet[ADAPTER_RTCP_BYTES];
    Datagram d = rtcp->pattern;

    if (turn->now_ns < inlet->summary_ns || !rtcp->socket || rtp->bytes < RTP_BYTES)
        return;
    inlet->summary_ns = turn->now_ns + SUMMARY_INTERVAL_NS;
    adapter_write_rtcp(coder_adapter(instance->coder), rtp->payload, packet);
    d.payload = packet;
    d.bytes = sizeof(packet);
    outlet_send(&instance->outlet, turn->batch, &d, COUNT_RTCP_PACKETS);
}

static void take_media(Inlet *inlet, const Turn *turn, Datagram *d)
{
    if (inlet->instance->is_adaptive)
        send_summary(inlet, turn, d);
    coder_take(inlet->instance->coder, turn->batch, inlet->flow, d, turn->now_ns);
}

static gboolean admit(Inlet *inlet, const Datagram *came)
{
    const Instance *instance = inlet->instance;

    if (instance->sources && !ranges_contain(instance->sources, &came->from))
        return FALSE;
    if (instance->is_adaptive)
        inlet->sender = came->from;
    return TRUE;
}

static void take(Inlet *inlet, const Turn *turn, const Datagram *came)
{
    Instance *instance = inlet->instance;
    Datagram d = inlet->pattern;

    d.payload = came->payload;
    d.bytes = came->bytes;
    if (instance->is_adaptive && inlet->is_rtcp && is_from_receiver(inlet, came))
        take_report(instance, turn, came);
    else if (!admit(inlet, came))
        count(instance, COUNT_REFUSED);
    else if (instance->is_bearer)
        take_from_tunnel(instance, turn, came);
    else if (instance->coder && !inlet->is_rtcp)
        take_media(inlet, turn, &d);
    else if (d.bytes > MCFEC_MAX_PACKET_BYTES)
        count(instance, COUNT_OVERSIZED);
    else
        outlet_send(&instance->outlet, turn->batch, &d,
                    inlet->is_rtcp ? COUNT_RTCP_PACKETS : COUNT_PASSED_PACKETS);
}

static gboolean has_time(const Turn *turn)
{
    return g_get_monotonic_time() * 1000 < turn->until_ns;
}

static void send_due(Instance *instance, const Turn *turn)
{
    const SyncStream *sync = instance->outlet.sync;

    if (instance->coder && instance->is_thrifty != turn->is_thrifty)
        coder_set_thrifty(instance->coder, instance->is_thrifty = turn->is_thrifty);
    while (sync && sync->ends_ns <= turn->now_ns) {
        if (instance->coder)
            coder_fill_sequence(instance->coder, turn->batch);
        outlet_end_sequence(&instance->outlet, turn->batch, turn->now_ns);
    }
    while (instance->coder && coder_send_repair(instance->coder, turn->batch, turn->now_ns) &&
           has_time(turn))
        ;
}

void inlet_serve(Inlet *inlet, const Turn *turn)
{
    guint count;

    send_due(inlet->instance, turn);
    do {
        count = inbox_fill(turn->inbox, inlet->fd);
        for (guint i = 0; i < count; i++) {
            const Datagram came = inbox_get(turn->inbox, i);

            take(inlet, turn, &came);
        }
    } while (count == INBOX_SLOTS && has_time(turn));
    instance_serve(inlet->instance, turn);
}

void instance_serve(Instance *instance, const Turn *turn)
{
    send_due(instance, turn);
    batch_flush(turn->batch);
}

gint64 instance_due_ns(const Instance *instance)
{
    const gint64 repair_ns = instance->coder ? coder_next_ns(instance->coder) : MCFEC_NEVER;

    return instance->outlet.sync ? MIN(repair_ns, instance->outlet.sync->ends_ns) : repair_ns;
}

void instance_read_counts(const Instance *instance, guint64 counts[COUNTERS])
{
    for (int c = 0; c < COUNTERS; c++)
        counts[c] = counts_get(&instance->outlet.counts, c);
    for (guint i = 0; i < instance->inlet_count; i++)
        if (!instance->inlets[i].is_rtcp)
            counts[COUNT_OVERFLOWED] += socket_overflows(instance->inlets[i].socket);
}
