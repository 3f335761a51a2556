/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "gateway/datapath/instance.h"

#include "support/socket_buffers.h"

#include <sys/socket.h>

#define SUMMARY_INTERVAL_NS (1000 * MCFEC_MS)

enum {
    RTP_BYTES = 12
};

/* One of a bearer's flows under FEC */
typedef struct ProtectedFlow {
    McfecSockAddr to;
    GPtrArray *sources; /* of ranges, or NULL for any */
    gboolean excludes;
} ProtectedFlow;

/* With SYNC the gateway writes the IP header, and is its source. */
static void aim(InputSocket *input_socket, const Setup *setup, const Address *to)
{
    if (!to->port)
        return;
    input_socket->pattern = (McfecDatagram){ .to = address_to_sock_addr(to) };
    if (setup_has_sync(setup))
        input_socket->pattern.ttl = (guint8)setup->ttl;
}

static void protected_flow_clear(gpointer flow)
{
    g_clear_pointer(&((ProtectedFlow *)flow)->sources, g_ptr_array_unref);
}

/* A FEC-Request names a flow by its source too (3GPP TS 26.346 clause 8A.5). */
static ProtectedFlow protected_flow_of(const Route *route, const McfecSession *request)
{
    ProtectedFlow own = { .to = address_to_sock_addr(&route->destination) };

    for (guint i = 0; request && i < request->sources->len && !own.sources; i++) {
        const McfecSourceFlow *flow = mcfec_session_get_source(request, i);

        if (flow->repairs->len && flow->id == route->id && flow->endpoint.sources) {
            own.sources = ranges_parse(flow->endpoint.sources, NULL);
            own.excludes = flow->endpoint.excludes;
        }
    }
    return own;
}

static void adopt(Instance *instance, Setup *setup)
{
    g_autoptr(McfecSession) request =
        instance->is_bearer && setup->sdp
            ? mcfec_session_parse(setup->sdp, strlen(setup->sdp), MCFEC_PARSE_FOR_RELAY, NULL)
            : NULL;

    instance->setup = setup;
    instance->output.dscp = setup->dscp;
    instance->is_adaptive = setup->adaptive.is_on;
    instance->sources = setup->sources->len ? setup->sources : NULL;
    g_array_set_size(instance->protected, 0);
    for (guint i = 0; instance->is_bearer && i < setup->routes->len; i++)
        g_array_append_vals(instance->protected,
                            (ProtectedFlow[]){ protected_flow_of(setup_route(setup, i), request) },
                            1);
}

Instance *instance_new(Setup *setup, const AllowList *allow_list, guint multicast_interface,
                       GError **error)
{
    g_autoptr(Instance) instance = g_new0(Instance, 1);

    instance->allow_list = allow_list;
    instance->is_bearer = setup_is_bearer(setup);
    instance->protected = g_array_new(FALSE, FALSE, sizeof(ProtectedFlow));
    g_array_set_clear_func(instance->protected, protected_flow_clear);
    instance->input_socket_count = instance->is_bearer ? 1 : 2 * setup->routes->len;
    instance->input_sockets = g_new0(InputSocket, instance->input_socket_count);
    g_strlcpy(instance->warnings.id, setup->id, sizeof(instance->warnings.id));
    adopt(instance, setup);
    for (guint i = 0; i < instance->input_socket_count; i++)
        instance->input_sockets[i].instance = instance;
    for (guint i = 0; !instance->is_bearer && i < setup->routes->len; i++) {
        const Route *route = setup_route(setup, i);

        instance->input_sockets[i].flow = route->id;
        aim(&instance->input_sockets[i], setup, &route->destination);
        instance_rtcp(instance, i)->is_rtcp = TRUE;
        aim(instance_rtcp(instance, i), setup, &route->rtcp_destination);
    }
    if (!packet_output_open(&instance->output, setup, multicast_interface, error) ||
        (setup->scheme && !(instance->encoder = fec_encoder_new(setup, &instance->output,
                                                                &instance->warnings, error))) ||
        (setup->repairs && !(instance->decoder = fec_decoder_new(setup, &instance->output, error))))
        return NULL;
    return g_steal_pointer(&instance);
}

void instance_free(Instance *instance)
{
    for (guint i = 0; i < instance->input_socket_count; i++) {
        g_clear_object(&instance->input_sockets[i].socket);
        g_clear_pointer(&instance->input_sockets[i].filter, g_ptr_array_unref);
    }
    g_clear_pointer(&instance->decoder, fec_decoder_free);
    g_clear_pointer(&instance->encoder, fec_encoder_free);
    packet_output_close(&instance->output);
    setup_free(instance->setup);
    g_array_unref(instance->protected);
    g_free(instance->input_sockets);
    g_free(instance);
}

void input_socket_adopt(InputSocket *input_socket, GSocket *socket)
{
    input_socket->socket = socket;
    input_socket->fd = g_socket_get_fd(socket);
    receive_batch_ask_for_dscp(socket);
}

gboolean input_socket_bind(InputSocket *input_socket, const Address *address, GError **error)
{
    GSocket *socket = address_bind(address, error);

    if (!socket)
        return FALSE;
    input_socket_adopt(input_socket, socket);
    input_socket->pattern.from = address_to_sock_addr(address);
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
    for (guint i = 0; i < instance->input_socket_count; i++)
        if (!instance->input_sockets[i].is_rtcp)
            size_buffer(instance, instance->input_sockets[i].socket, SO_RCVBUF);
    for (gsize i = 0; i < G_N_ELEMENTS(instance->output.sockets); i++)
        size_buffer(instance, instance->output.sockets[i], SO_SNDBUF);
}

void instance_drain(Instance *instance)
{
    SendBatch *batch = send_batch_new();

    if (instance->encoder)
        fec_encoder_drain(instance->encoder, batch);
    if (instance->decoder)
        fec_decoder_send_due(instance->decoder, batch, MCFEC_NEVER);
    send_batch_flush(batch);
    send_batch_free(batch);
}

void instance_refit(Instance *instance, Setup *setup, FecEncoder *encoder)
{
    if (instance->encoder && encoder == instance->encoder) {
        fec_encoder_configure(encoder, setup);
    } else if (instance->encoder) {
        instance_drain(instance);
        fec_encoder_free(instance->encoder);
    }
    instance->encoder = encoder;
    instance->is_thrifty = FALSE;
    setup_free(instance->setup);
    adopt(instance, setup);
    instance_fit_rate(instance);
}

static void count(Instance *instance, Counter counter)
{
    counts_add(&instance->output.counts, counter, 1);
}

static const Route *find_protected(const Instance *instance, const McfecDatagram *d)
{
    for (guint i = 0; i < instance->protected->len; i++) {
        const ProtectedFlow *flow = &g_array_index(instance->protected, ProtectedFlow, i);

        if (sock_addr_equal(&flow->to, &d->to) &&
            (!flow->sources || ranges_contain(flow->sources, &d->from) != flow->excludes))
            return setup_route(instance->setup, i);
    }
    return NULL;
}

/* A fragment can get no trailer, and only UDP can be sent as plain UDP. */
static void take_from_tunnel(Instance *instance, const TimeSlice *slice, const McfecDatagram *outer)
{
    McfecDatagram d = { 0 };
    const McfecIpKind kind = mcfec_datagram_read(&d, outer->payload, outer->bytes);
    const Route *route = kind == MCFEC_IP_KIND_MALFORMED ? NULL : find_protected(instance, &d);

    /* A server may mark only the tunnel. */
    if (!d.traffic_class)
        d.traffic_class = outer->traffic_class;
    if (kind == MCFEC_IP_KIND_MALFORMED ||
        (kind == MCFEC_IP_KIND_OTHER && (route || !instance->output.sync))) {
        count(instance, COUNT_MALFORMED);
        warn_once(&instance->warnings, WARN_OF_MALFORMED,
                  "Dropping what is not one whole IP packet with UDP in it. Its port takes MB2-U: "
                  "see mcfec mb2 tunnel.");
    } else if (route) {
        fec_encoder_take(instance->encoder, slice->batch, route->id, &d, slice->now_ns);
    } else if (allow_list_judge(instance->allow_list, &d.to) != ALLOW_LIST_ALLOWS) {
        count(instance, COUNT_FORBIDDEN);
        warn_once(
            &instance->warnings, WARN_OF_FORBIDDEN,
            "Dropping packets for an address outside --allow, or for the gateway's own --ports.");
    } else {
        if (instance->encoder)
            fec_encoder_make_room(instance->encoder, outer->bytes);
        if (instance->output.sync)
            packet_output_send_ip(&instance->output, slice->batch, outer->payload, outer->bytes,
                                  d.traffic_class);
        else
            packet_output_send(&instance->output, slice->batch, &d, COUNT_PASSED_PACKETS);
    }
}

/* Receivers know this port too, and what they send must not reach the others. */
static gboolean is_from_receiver(const InputSocket *rtcp, const McfecDatagram *came)
{
    const InputSocket *media = rtcp - rtcp->instance->input_socket_count / 2;

    return !sock_addr_has_same_host(&media->sender, &came->from) || adaptive_fec_is_report(came);
}

/* It comes from a receiver, which `sources` does not list. */
static void take_report(Instance *instance, const TimeSlice *slice, const McfecDatagram *came)
{
    const gboolean is_used =
        instance->encoder &&
        adaptive_fec_take_report(fec_encoder_get_adaptive(instance->encoder), came, slice->now_ns);

    count(instance, is_used ? COUNT_REPORTS : COUNT_UNUSED_REPORTS);
}

static void send_summary(InputSocket *input_socket, const TimeSlice *slice,
                         const McfecDatagram *rtp)
{
    Instance *instance = input_socket->instance;
    const InputSocket *rtcp =
        instance_rtcp(instance, (guint)(input_socket - instance->input_sockets));
    guint8 packet[ADAPTIVE_FEC_RTCP_BYTES];
    McfecDatagram d = rtcp->pattern;

    if (slice->now_ns < input_socket->summary_ns || !rtcp->socket || rtp->bytes < RTP_BYTES)
        return;
    input_socket->summary_ns = slice->now_ns + SUMMARY_INTERVAL_NS;
    adaptive_fec_write_rtcp(fec_encoder_get_adaptive(instance->encoder), rtp->payload, packet);
    d.payload = packet;
    d.bytes = sizeof(packet);
    d.traffic_class = rtp->traffic_class;
    packet_output_send(&instance->output, slice->batch, &d, COUNT_RTCP_PACKETS);
}

static void take_media(InputSocket *input_socket, const TimeSlice *slice, McfecDatagram *d)
{
    if (input_socket->instance->is_adaptive)
        send_summary(input_socket, slice, d);
    fec_encoder_take(input_socket->instance->encoder, slice->batch, input_socket->flow, d,
                     slice->now_ns);
}

static gboolean admit(InputSocket *input_socket, const McfecDatagram *came)
{
    const Instance *instance = input_socket->instance;

    if ((instance->sources && !ranges_contain(instance->sources, &came->from)) ||
        (input_socket->filter &&
         ranges_contain(input_socket->filter, &came->from) == input_socket->excludes))
        return FALSE;
    if (instance->is_adaptive)
        input_socket->sender = came->from;
    return TRUE;
}

static void take(InputSocket *input_socket, const TimeSlice *slice, const McfecDatagram *came)
{
    Instance *instance = input_socket->instance;
    McfecDatagram d = input_socket->pattern;

    d.payload = came->payload;
    d.bytes = came->bytes;
    d.traffic_class = came->traffic_class;
    if (instance->decoder && input_socket->is_rtcp)
        fec_decoder_take_rtcp(instance->decoder, (guint)(input_socket - instance_rtcp(instance, 0)),
                              &d);
    if (instance->is_adaptive && input_socket->is_rtcp && is_from_receiver(input_socket, came))
        take_report(instance, slice, came);
    else if (!admit(input_socket, came))
        count(instance, COUNT_REFUSED);
    else if (instance->is_bearer)
        take_from_tunnel(instance, slice, came);
    else if (instance->encoder && !input_socket->is_rtcp)
        take_media(input_socket, slice, &d);
    else if (instance->decoder && !input_socket->is_rtcp)
        fec_decoder_take(instance->decoder, slice->batch,
                         (guint)(input_socket - instance->input_sockets), came, slice->now_ns);
    else if (d.bytes > MCFEC_MAX_PACKET_BYTES)
        count(instance, COUNT_OVERSIZED);
    else
        packet_output_send(&instance->output, slice->batch, &d,
                           input_socket->is_rtcp ? COUNT_RTCP_PACKETS : COUNT_PASSED_PACKETS);
}

static gboolean has_time(const TimeSlice *slice)
{
    return g_get_monotonic_time() * 1000 < slice->until_ns;
}

static void send_due(Instance *instance, const TimeSlice *slice)
{
    const McfecSyncWriter *sync = instance->output.sync;

    if (instance->encoder && instance->is_thrifty != slice->is_thrifty)
        fec_encoder_set_thrifty(instance->encoder, instance->is_thrifty = slice->is_thrifty);
    if (instance->decoder)
        fec_decoder_send_due(instance->decoder, slice->batch, slice->now_ns);
    while (sync && mcfec_sync_writer_get_end_ns(sync) <= slice->now_ns) {
        if (instance->encoder)
            fec_encoder_fill_sequence(instance->encoder, slice->batch);
        packet_output_end_sequence(&instance->output, slice->batch, slice->now_ns);
    }
    while (instance->encoder &&
           fec_encoder_send_repair(instance->encoder, slice->batch, slice->now_ns) &&
           has_time(slice))
        ;
}

void input_socket_serve(InputSocket *input_socket, const TimeSlice *slice)
{
    guint count;

    send_due(input_socket->instance, slice);
    do {
        count = receive_batch_fill(slice->received, input_socket->fd);
        for (guint i = 0; i < count; i++) {
            const McfecDatagram came = receive_batch_get(slice->received, i);

            take(input_socket, slice, &came);
        }
    } while (count == RECEIVE_BATCH_SLOTS && has_time(slice));
    instance_serve(input_socket->instance, slice);
}

void instance_serve(Instance *instance, const TimeSlice *slice)
{
    send_due(instance, slice);
    send_batch_flush(slice->batch);
}

gint64 instance_due_ns(const Instance *instance)
{
    const gint64 repair_ns = instance->encoder   ? fec_encoder_next_ns(instance->encoder)
                             : instance->decoder ? fec_decoder_next_ns(instance->decoder)
                                                 : MCFEC_NEVER;

    return instance->output.sync
               ? MIN(repair_ns, mcfec_sync_writer_get_end_ns(instance->output.sync))
               : repair_ns;
}

void instance_read_counts(const Instance *instance, guint64 counts[COUNTERS])
{
    for (int c = 0; c < COUNTERS; c++)
        counts[c] = counts_read(&instance->output.counts, c);
    for (guint i = 0; i < instance->input_socket_count; i++)
        if (!instance->input_sockets[i].is_rtcp)
            counts[COUNT_OVERFLOWED] += socket_overflows(instance->input_sockets[i].socket);
}
