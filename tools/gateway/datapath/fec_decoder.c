/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "gateway/datapath/fec_decoder.h"

#include "gateway/refusal.h"
#include "support/path_merger.h"
#include "util/rtp.h"

enum {
    /* How long an RTP flow with no repair waits for a gap to be filled */
    UNPROTECTED_LATENCY_MS = 200,
};

typedef struct Flow Flow;

/* A repair flow, and the flows under it by their IDs. */
typedef struct Layer {
    mcfec_receiver *receiver;
    gboolean is_ordered;
    Flow *flows[G_MAXUINT8 + 1];
} Layer;

struct Flow {
    const McfecSourceFlow *described; /* NULL in band */
    Flow *original;                   /* itself, unless it is a copy */
    mcfec_receiver *order;            /* or NULL */
    gboolean has_copy;
    PathMerger paths;
    McfecDatagram pattern; /* with no port if it goes nowhere */
};

struct FecDecoder {
    PacketOutput *output;
    McfecSession *session; /* NULL in band */
    GArray *routes;
    Flow *flows;   /* as the session's sources */
    Layer *layers; /* as its repairs */
    guint flow_count, layer_count;
    SendBatch *batch; /* during a call */
    gint64 now_ns;
};

static Layer *layer_of(const FecDecoder *decoder, const McfecRepairFlow *repair)
{
    guint index = 0;

    g_ptr_array_find(decoder->session->repairs, repair->twin ? repair->twin : repair, &index);
    return &decoder->layers[index];
}

static Flow *flow_of(const FecDecoder *decoder, const McfecSourceFlow *described)
{
    guint index = 0;

    g_ptr_array_find(decoder->session->sources, described, &index);
    return &decoder->flows[index];
}

static mcfec_receiver *order_new(const McfecSourceFlow *described)
{
    mcfec_receiver_config config;
    guint latency_ms = described->repairs->len ? 1 : UNPROTECTED_LATENCY_MS;

    for (guint i = 0; i < described->repairs->len; i++)
        latency_ms = MAX(latency_ms, ((McfecRepairFlow *)described->repairs->pdata[i])->window_ms);
    mcfec_receiver_config_init(&config, MCFEC_RLC_GF256);
    config.framing = MCFEC_FRAMING_RTP;
    config.latency_ns =
        MIN((latency_ms + described->copy_delay_ms) * MCFEC_MS, MCFEC_MAX_LATENCY_NS);
    config.ordered = true;
    return mcfec_receiver_new(&config);
}

/* Only its repair flow can give the order of packets that are not RTP. */
static gboolean add_flow(FecDecoder *decoder, guint index)
{
    const McfecSourceFlow *described = mcfec_session_get_source(decoder->session, index);
    Flow *flow = &decoder->flows[index];

    flow->described = described;
    flow->original = described->copy_of ? flow_of(decoder, described->copy_of) : flow;
    if (described->copy_of) {
        flow->original->has_copy = TRUE;
        path_merger_match_types(&flow->original->paths, described);
    }
    for (guint i = 0; i < described->repairs->len; i++)
        layer_of(decoder, described->repairs->pdata[i])->flows[described->id] = flow;
    if (!flow->pattern.to.any.sa_family || described->rtcp_of)
        return TRUE;
    if (described->is_rtp)
        return (flow->order = order_new(described)) != NULL;
    if (described->repairs->len && !described->is_only_rtcp)
        layer_of(decoder, described->repairs->pdata[0])->is_ordered = TRUE;
    return TRUE;
}

static gboolean add_layer(FecDecoder *decoder, guint index)
{
    const McfecRepairFlow *repair = mcfec_session_get_repair(decoder->session, index);
    Layer *layer = &decoder->layers[index];
    mcfec_receiver_config config;

    if (repair->twin || !repair->symbol_bytes)
        return TRUE;
    mcfec_repair_flow_get_receiver_config(repair, &config);
    config.ordered = layer->is_ordered;
    config.passes_doubtful = true;
    return (layer->receiver = mcfec_receiver_new(&config)) != NULL;
}

static gboolean add_receivers(FecDecoder *decoder)
{
    mcfec_receiver_config config;
    gboolean ok = TRUE;

    if (!decoder->session) {
        mcfec_receiver_config_init_inband(&config);
        return (decoder->flows->order = mcfec_receiver_new(&config)) != NULL;
    }
    for (guint i = 0; ok && i < decoder->flow_count; i++)
        ok = add_flow(decoder, i);
    for (guint i = 0; ok && i < decoder->layer_count; i++)
        ok = add_layer(decoder, i);
    return ok;
}

static gboolean aim(FecDecoder *decoder, GError **error)
{
    for (guint i = 0; i < decoder->routes->len; i++) {
        const Route *route = &g_array_index(decoder->routes, Route, i);

        if (route->id >= (route->is_repair ? decoder->layer_count : decoder->flow_count))
            return malformed(error, "its SDP has no flow %u", route->id);
        if (!route->is_repair && route->destination.port)
            decoder->flows[route->id].pattern.to = address_to_sock_addr(&route->destination);
    }
    return TRUE;
}

FecDecoder *fec_decoder_new(const Setup *setup, PacketOutput *output, GError **error)
{
    const char *sdp = setup->source_sdp;
    McfecSession *session =
        sdp ? mcfec_session_parse(sdp, strlen(sdp), MCFEC_PARSE_FOR_RELAY, error) : NULL;

    if (sdp && !session)
        return NULL;

    FecDecoder *decoder = g_new(FecDecoder, 1);
    *decoder = (FecDecoder){ output, session, g_array_ref(setup->routes),
                             .flow_count = session ? session->sources->len : 1,
                             .layer_count = session ? session->repairs->len : 0 };
    decoder->flows = g_new0(Flow, decoder->flow_count);
    decoder->layers = g_new0(Layer, decoder->layer_count);
    if (!aim(decoder, error) ||
        !(add_receivers(decoder) || refuse(error, REFUSAL_FULL, "out of memory")))
        g_clear_pointer(&decoder, fec_decoder_free);
    return decoder;
}

static void free_receiver(mcfec_receiver *receiver)
{
    for (mcfec_packet p; receiver && mcfec_receiver_pull(receiver, MCFEC_NEVER, &p);)
        g_free(p.tag);
    mcfec_receiver_free(receiver);
}

void fec_decoder_free(FecDecoder *decoder)
{
    for (guint i = 0; i < decoder->flow_count; i++)
        free_receiver(decoder->flows[i].order);
    for (guint i = 0; i < decoder->layer_count; i++)
        free_receiver(decoder->layers[i].receiver);
    g_clear_pointer(&decoder->session, mcfec_session_unref);
    g_array_unref(decoder->routes);
    g_free(decoder->flows);
    g_free(decoder->layers);
    g_free(decoder);
}

static void send_on(FecDecoder *decoder, Flow *flow, const guint8 *data, gsize bytes)
{
    flow->pattern.payload = (guint8 *)data;
    flow->pattern.bytes = bytes;
    if (flow->pattern.to.any.sa_family)
        packet_output_send(decoder->output, decoder->batch, &flow->pattern, COUNT_PACKETS);
}

static void send_in_order(FecDecoder *decoder, Flow *flow, gint64 until_ns)
{
    for (mcfec_packet p; mcfec_receiver_pull(flow->order, until_ns, &p); g_free(p.tag))
        send_on(decoder, flow, p.data, p.bytes);
}

/* A receiver keeps the data that it is given, so each gets a copy. It is never NULL. */
static guint8 *copy_of(const guint8 *data, gsize bytes)
{
    return memcpy(g_malloc(bytes + 1), data, bytes);
}

/* A packet under SRTP cannot be changed. */
static gboolean merges_paths(const Flow *flow)
{
    return flow->has_copy && !flow->described->crypto.suite && !flow->described->fault;
}

void fec_decoder_take_rtcp(FecDecoder *decoder, guint route, McfecDatagram *d)
{
    Flow *from = &decoder->flows[g_array_index(decoder->routes, Route, route).id];

    if (decoder->session && merges_paths(from->original))
        path_merger_take_rtcp(&from->original->paths, from != from->original, d->payload, d->bytes);
}

/* In a session, one that has missed its turn goes on all the same, since it may be a stream's
 * first. From one of two paths it is more likely to have gone already. */
static void put_in_order(FecDecoder *decoder, Flow *from, const guint8 *data, gsize bytes)
{
    Flow *flow = decoder->session ? from->original : from;

    if (!flow->order) {
        send_on(decoder, flow, data, bytes);
        return;
    }

    guint8 *copy = copy_of(data, bytes);
    if (merges_paths(flow) && rtp_is_packet(copy, bytes))
        path_merger_take(&flow->paths, from != flow, copy);

    const mcfec_status status =
        mcfec_receiver_push_source(flow->order, 0, copy, bytes, decoder->now_ns, copy);
    if (status == MCFEC_LATE && decoder->session && !flow->has_copy)
        send_on(decoder, flow, copy, bytes);
    if (status != MCFEC_OK)
        g_free(copy);
    send_in_order(decoder, flow, decoder->now_ns);
}

/* Hands a packet to the next layer in. `depth` is how many of the flow's it has yet to pass. */
static void pass_inward(FecDecoder *decoder, Flow *flow, guint depth, const guint8 *data,
                        gsize bytes)
{
    const McfecSourceFlow *described = flow->described;
    const gsize unusable_bytes = depth == described->tag_depth ? described->tag_bytes : 0;

    if (bytes < unusable_bytes)
        return;
    bytes -= unusable_bytes;
    if (!depth) {
        put_in_order(decoder, flow, data, bytes);
        return;
    }

    guint8 *copy = copy_of(data, bytes);
    if (mcfec_receiver_push_source(
            layer_of(decoder, described->repairs->pdata[depth - 1])->receiver,
            (guint8)described->id, copy, bytes, decoder->now_ns, copy) != MCFEC_OK)
        g_free(copy);
}

static gboolean empty_layer(FecDecoder *decoder, guint index, gint64 until_ns)
{
    const Layer *layer = &decoder->layers[index];
    gboolean had_any = FALSE;

    for (mcfec_packet p; layer->receiver && mcfec_receiver_pull(layer->receiver, until_ns, &p);
         g_free(p.tag)) {
        Flow *flow = layer->flows[p.flow];
        guint depth = 0;

        had_any = TRUE;
        if (flow && g_ptr_array_find(flow->described->repairs,
                                     mcfec_session_get_repair(decoder->session, index), &depth))
            pass_inward(decoder, flow, depth, p.data, p.bytes);
    }
    return had_any;
}

/* What one layer gives may be for another. */
static void empty_layers(FecDecoder *decoder, gint64 until_ns)
{
    for (gboolean had_any = TRUE; had_any;) {
        had_any = FALSE;
        for (guint i = 0; i < decoder->layer_count; i++)
            had_any |= empty_layer(decoder, i, until_ns);
    }
}

static void take_repair(FecDecoder *decoder, mcfec_receiver *receiver, const McfecDatagram *d)
{
    counts_add(&decoder->output->counts, COUNT_REPAIR_PACKETS, 1);
    counts_add(&decoder->output->counts, COUNT_REPAIR_BYTES, d->bytes);
    if (receiver)
        mcfec_receiver_push_repair(receiver, d->payload, d->bytes, decoder->now_ns);
}

static void take_inband(FecDecoder *decoder, const McfecDatagram *d)
{
    Flow *flow = decoder->flows;

    if (mcfec_inband_is_repair(d->payload, d->bytes)) {
        take_repair(decoder, flow->order, d);
        send_in_order(decoder, flow, decoder->now_ns);
    } else {
        flow->pattern.traffic_class = d->traffic_class;
        put_in_order(decoder, flow, d->payload, d->bytes);
    }
}

void fec_decoder_take(FecDecoder *decoder, SendBatch *batch, guint route, const McfecDatagram *d,
                      gint64 now_ns)
{
    const Route *by = &g_array_index(decoder->routes, Route, route);

    decoder->batch = batch;
    decoder->now_ns = now_ns;
    if (!decoder->session) {
        take_inband(decoder, d);
    } else if (by->is_repair) {
        take_repair(decoder,
                    layer_of(decoder, mcfec_session_get_repair(decoder->session, by->id))->receiver,
                    d);
    } else {
        Flow *flow = &decoder->flows[by->id];

        flow->original->pattern.traffic_class = d->traffic_class;
        pass_inward(decoder, flow, flow->described->repairs->len, d->payload, d->bytes);
    }
    empty_layers(decoder, now_ns);
}

static void add_stats(mcfec_receiver_stats *sum, const mcfec_receiver *receiver, gboolean is_last)
{
    if (!receiver)
        return;

    const mcfec_receiver_stats *stats = mcfec_receiver_get_stats(receiver);
    sum->repaired += stats->repaired;
    sum->lost += is_last ? stats->lost : 0;
    sum->late += stats->late;
    sum->duplicate += stats->duplicate;
    sum->invalid += stats->invalid;
    sum->latency_ns = MAX(sum->latency_ns, stats->latency_ns);
}

static void update_counts(const FecDecoder *decoder)
{
    Counts *counts = &decoder->output->counts;
    mcfec_receiver_stats sum = { 0 };

    for (guint i = 0; i < decoder->layer_count; i++)
        add_stats(&sum, decoder->layers[i].receiver, decoder->layers[i].is_ordered);
    for (guint i = 0; i < decoder->flow_count; i++)
        add_stats(&sum, decoder->flows[i].order, TRUE);
    counts_set(counts, COUNT_RECOVERED, sum.repaired);
    counts_set(counts, COUNT_LOST, sum.lost);
    counts_set(counts, COUNT_LATE, sum.late);
    counts_set(counts, COUNT_DUPLICATE, sum.duplicate);
    counts_set(counts, COUNT_INVALID, sum.invalid);
    atomic_store_explicit(&counts->latency_ns, sum.latency_ns, memory_order_relaxed);
}

void fec_decoder_send_due(FecDecoder *decoder, SendBatch *batch, gint64 until_ns)
{
    decoder->batch = batch;
    decoder->now_ns = until_ns == MCFEC_NEVER ? decoder->now_ns : until_ns;
    empty_layers(decoder, until_ns);
    for (guint i = 0; i < decoder->flow_count; i++)
        if (decoder->flows[i].order)
            send_in_order(decoder, &decoder->flows[i], until_ns);
    update_counts(decoder);
}

gint64 fec_decoder_next_ns(const FecDecoder *decoder)
{
    gint64 next_ns = MCFEC_NEVER;

    for (guint i = 0; i < decoder->layer_count; i++)
        if (decoder->layers[i].receiver)
            next_ns = min64(next_ns, mcfec_receiver_next_ns(decoder->layers[i].receiver));
    for (guint i = 0; i < decoder->flow_count; i++)
        if (decoder->flows[i].order)
            next_ns = min64(next_ns, mcfec_receiver_next_ns(decoder->flows[i].order));
    return next_ns;
}
