/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The counting model picks sizes, rate and window. The real codec then runs them on other fades,
 * and the rate is lowered until it too is safely under the target. */
#include "sim/plan/steady_planner.h"

#include "sim/plan/window_search.h"
#include "util/pdu_grid.h"

#include <stdlib.h>

/* The real receiver drops some packets that were just in time, so the model aims lower. */
#define MODEL_SHARE 0.8
#define STEADY_SIM_SHARE 0.9

enum {
    SOURCE_OVERHEAD = MCFEC_IP_UDP_BYTES + 4,
    REPAIR_OVERHEAD = MCFEC_IP_UDP_BYTES + 8,
    ADUI_OVERHEAD = 3,
    ETHERNET_BYTES = 1500,
    MAX_OPTIONS = 18,
    /* These bound the work, so that a plan takes seconds and is the same on every run. */
    MODEL_PACKETS = 9000000,
    SCREENING_SHARE = 6,
    STEADY_SIM_NS = 1400000000,
    MAX_TRIALS = 3,
};

typedef struct option {
    int payload_bytes, symbol_bytes;
    bool aligned; /* every packet starts a PDU */
    stream_layout layout;
} option;

static int64_t round_up(int64_t x, int64_t unit)
{
    return (x + unit - 1) / unit * unit;
}

/* Returns false if nothing fits these sizes. */
static bool make_option(option *o, const plan_request *rq, int packet_bytes, int repair_bytes,
                        bool aligned)
{
    const int most_adui = packet_bytes - SOURCE_OVERHEAD + ADUI_OVERHEAD;
    const int symbol_bytes =
        rq->symbol_bytes ? rq->symbol_bytes : (int)min64(repair_bytes - REPAIR_OVERHEAD, most_adui);
    const int repair_symbols = (repair_bytes - REPAIR_OVERHEAD) / symbol_bytes;
    /* A packet gives up a few bytes sooner than spill into one more symbol. */
    const int source_symbols = (int)max64((most_adui * 9 / 10 + symbol_bytes - 1) / symbol_bytes,
                                          most_adui / symbol_bytes);
    const int payload_bytes = (int)min64(most_adui, source_symbols * symbol_bytes) - ADUI_OVERHEAD;
    const int64_t unit = aligned ? rq->channel.pdu_bytes : 1;

    *o = (option){ payload_bytes,
                   symbol_bytes,
                   aligned,
                   { round_up(payload_bytes + SOURCE_OVERHEAD, unit),
                     round_up(repair_symbols * symbol_bytes + REPAIR_OVERHEAD, unit),
                     source_symbols, repair_symbols, false } };
    return repair_symbols > 0 && payload_bytes > PLAN_RTP_BYTES;
}

static bool nearly_fills_pdus(int bytes, int pdu_bytes)
{
    return 10 * bytes >= 7 * round_up(bytes, pdu_bytes);
}

static size_t list_options(option *options, const plan_request *rq)
{
    const int pdu = (int)rq->channel.pdu_bytes;
    size_t count = 0;

    for (int pdus = 1; pdus <= (rq->packet_bytes ? 1 : 3); pdus++) {
        const int packet =
            rq->packet_bytes ? rq->packet_bytes : (int)min64(pdus * pdu, ETHERNET_BYTES);
        const int repairs[] = { rq->repair_bytes ? rq->repair_bytes : packet, pdu };

        for (int i = 0; i < (!rq->repair_bytes && packet > pdu ? 2 : 1); i++) {
            if (nearly_fills_pdus(packet, pdu) && nearly_fills_pdus(repairs[i], pdu))
                count += make_option(&options[count], rq, packet, repairs[i], true);
            if (packet % pdu || repairs[i] % pdu)
                count += make_option(&options[count], rq, packet, repairs[i], false);
        }
        if (packet == ETHERNET_BYTES)
            break;
    }
    return count;
}

static int64_t budget_pdus(const plan_request *rq, int64_t latency_ns)
{
    return scale_down(latency_ns / 8, rq->channel.bitrate, SECOND_NS) / rq->channel.pdu_bytes;
}

static window_search search_for(const plan_request *rq, const recording *fades, const option *o)
{
    return (window_search){ .recording = fades,
                            .layout = o->layout,
                            .budget_pdus = budget_pdus(rq, rq->latency_ns),
                            .goal = MODEL_SHARE * rq->target,
                            .cautious = true,
                            .min_percent = PLAN_MIN_PERCENT };
}

static double media_rate(const plan_request *rq, const option *o, double share)
{
    return share * (double)rq->channel.bitrate * (o->payload_bytes - PLAN_RTP_BYTES) /
           (double)o->layout.source_bytes;
}

/* All options meet the same fades, so a short stretch ranks them well. */
static const option *screen(const plan_request *rq, recording fades, const option *options,
                            size_t count)
{
    const option *best = options;
    double best_rate = 0;

    fades.pdus /= SCREENING_SHARE;
    for (size_t i = 0; i < count && count > 1; i++) {
        window_search search = search_for(rq, &fades, &options[i]);

        search.cautious = false;
        search.min_percent =
            (int)max64(PLAN_MIN_PERCENT, (int64_t)(best_rate / media_rate(rq, &options[i], 0.01)));

        const double rate =
            media_rate(rq, &options[i], window_search_best(&search, 99).percent / 100.0);
        best = rate > best_rate ? &options[i] : best;
        best_rate = fmax(rate, best_rate);
    }
    return best;
}

static void describe(plan *p, const plan_request *rq, const option *o, window_choice choice)
{
    const stream_layout *l = &o->layout;
    const double share = choice.percent / 100.0;
    const double source = share * l->source_symbols / (double)l->source_bytes;
    const double repair = (1 - share) * l->repair_symbols / (double)l->repair_bytes;
    mcfec_sender_config *tx = &p->link.sender;

    mcfec_sender_config_init(tx, MCFEC_RLC_GF256);
    tx->latency_ns = rq->latency_ns;
    tx->symbol_bytes = o->symbol_bytes;
    tx->window_symbols = choice.rule.packets * l->source_symbols;
    tx->max_bitrate = rq->channel.bitrate;
    tx->pdu_bytes = o->aligned ? rq->channel.pdu_bytes : 0;
    tx->mtu_bytes = l->repair_symbols * o->symbol_bytes + REPAIR_OVERHEAD - MCFEC_IP_UDP_BYTES;
    p->link.channel = rq->channel;
    p->link.payload_bytes = o->payload_bytes;
    p->link.interval_ns =
        llround(8.0 * (double)l->source_bytes * SECOND_NS / share / (double)rq->channel.bitrate);
    p->source_share = share;
    p->code_rate = source / (source + repair);
    p->media_rate = media_rate(rq, o, share);
}

/* As many packets as take about TRIAL_NS on a desktop CPU. */
static int64_t steady_sim_packets(const plan *p, const option *o)
{
    const mcfec_sender_config *tx = &p->link.sender;
    const double repair_symbols = o->layout.source_symbols * (1 / p->code_rate - 1);
    const double per_symbol_ns =
        200 + tx->window_symbols * (8 + tx->symbol_bytes / 60.0) * (1 + tx->window_symbols / 400.0);

    return (int64_t)fmax(
        STEADY_SIM_NS / (200 + o->payload_bytes / 10.0 + repair_symbols * per_symbol_ns), 200);
}

static bool is_precise(loss_rate loss)
{
    return loss.low > loss.mean / 2;
}

static void refine(plan *p, const plan_request *rq, const recording *fades, const option *o)
{
    window_search search = search_for(rq, fades, o);
    window_choice choice = window_search_best(&search, 99);

    for (int round = 1; choice.percent; round++) {
        describe(p, rq, o, choice);
        p->link.channel.seed += round;

        const steady_sim_result trial = steady_sim_paced(&p->link, steady_sim_packets(p, o));
        /* A short trial can only show that the model is wrong. */
        p->loss =
            is_precise(trial.loss) || trial.loss.low > choice.loss.high ? trial.loss : choice.loss;
        p->fault = trial.fault;
        p->reached =
            p->loss.mean <= STEADY_SIM_SHARE * rq->target && p->loss.high <= 1.05 * rq->target;
        if (p->reached || p->fault || round == 2 * MAX_TRIALS)
            return;
        search.goal =
            choice.loss.high * rq->target / p->loss.high * (round < MAX_TRIALS - 1 ? 1 : 0.8);
        choice = window_search_best(&search, choice.percent - 1);
    }
}

static bool would_reach(const plan_request *rq, const recording *fades, const option *o,
                        int64_t latency_ns)
{
    window_search search = search_for(rq, fades, o);

    search.budget_pdus = budget_pdus(rq, latency_ns);
    return window_search_at(&search, 2 * PLAN_MIN_PERCENT, rq->target).loss.high <= rq->target / 3;
}

static int64_t needed_latency_ns(const plan_request *rq, recording fades, const option *o)
{
    const int64_t step_ns = 10 * MCFEC_MS;
    int64_t low = rq->latency_ns / step_ns, high = low;

    fades.pdus /= 2;
    do {
        if (high * step_ns == MCFEC_MAX_LATENCY_NS)
            return 0;
        low = high;
        high = min64(2 * high + 1, MCFEC_MAX_LATENCY_NS / step_ns);
    } while (!would_reach(rq, &fades, o, high * step_ns));
    while (high - low > 1 + low / 16)
        *(would_reach(rq, &fades, o, (low + high) / 2 * step_ns) ? &high : &low) = (low + high) / 2;
    return high * step_ns;
}

static double best_block_media_rate(const plan_request *rq, recording fades, const option *o)
{
    const int64_t bytes = o->layout.source_bytes;
    const int slots =
        (int)min64(budget_pdus(rq, rq->latency_ns) * fades.pdu_bytes / bytes, INT16_MAX);
    double best = 0;

    fades.pdus /= 3;
    for (int during = 0; during <= 1; during++) {
        const block_shape kind = { .mode = during ? MCFEC_BLOCK_DURING : MCFEC_BLOCK_BEGINNING };
        const block_shape shape =
            block_search(&fades, bytes, kind, slots, 1, MODEL_SHARE * rq->target);

        best = shape.k ? fmax(best, (double)shape.k / shape.n) : best;
    }
    return media_rate(rq, o, best);
}

plan plan_make(const plan_request *request)
{
    option options[MAX_OPTIONS];
    const size_t count = list_options(options, request);
    plan p = { 0 };
    recording fades;

    if (!count)
        return (plan){ .fault = "no symbol of that size fits a repair packet" };

    const int64_t pdu_bytes = request->channel.pdu_bytes;
    const int64_t smallest = min64(options->layout.source_bytes, options->layout.repair_bytes);
    if (!recording_make(&fades, &request->channel,
                        MODEL_PACKETS * min64(smallest, 2 * pdu_bytes) / pdu_bytes))
        return (plan){ .fault = "out of memory" };

    const option *best = screen(request, fades, options, count);
    refine(&p, request, &fades, best);
    if (p.reached)
        p.block_media_rate = best_block_media_rate(request, fades, best);
    else if (!p.fault)
        p.needed_latency_ns = needed_latency_ns(request, fades, best);
    free(fades.lost);
    return p;
}
