/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "sim/plan/tr_cases.h"

#include "sim/plan/window_search.h"
#include "sim/steady_sim.h"
#include "util/util.h"

#include <stdlib.h>

enum {
    PDU_BYTES = 498,
    HEADER_BYTES = 44,
    RAPTOR_WHOLE_SECONDS = 600,
};

tr_case tr_case_of(int number)
{
    static const char *const channels[] = { "pedestrian-1", "pedestrian-5", "pedestrian-10",
                                            "vehicular-1",  "vehicular-5",  "vehicular-10" };
    const int i = number - 1, mode = i % 3 + 1,
              packet_bytes = mode == 1 ? PDU_BYTES : 2 * PDU_BYTES;

    return (tr_case){ .number = number,
                      .channel = channels[i / 9],
                      .latency_ms = 240 << i % 9 / 3,
                      .mode = mode,
                      .packet_bytes = packet_bytes,
                      .payload_bytes = packet_bytes - HEADER_BYTES,
                      .bitrate = mode == 3 ? 796800 : 398400 };
}

bool case_run_open(case_run *run, int number, double hours, uint64_t seed)
{
    mcfec_channel_config channel;

    *run = (case_run){ .tr = tr_case_of(number) };
    mcfec_channel_config_init(&channel);
    channel.markov = *mcfec_markov_preset(run->tr.channel);
    channel.bitrate = run->tr.bitrate;
    channel.seed = seed;

    const int64_t pdus = llround(hours * 3600 * run->tr.bitrate / (8 * PDU_BYTES));
    if (!recording_make(&run->reporting, &channel, pdus))
        return false;
    channel.seed = ~seed;
    return recording_make(&run->tuning, &channel, pdus);
}

void case_run_close(case_run *run)
{
    free(run->tuning.lost);
    free(run->reporting.lost);
}

static slotted_link link_of(const case_run *run, int symbols)
{
    const int64_t slot_ns = run->tr.packet_bytes * 8 * SECOND_NS / run->tr.bitrate;

    return (slotted_link){ .recording = &run->reporting,
                           .packet_bytes = run->tr.packet_bytes,
                           .slot_ns = slot_ns,
                           .budget_slots = (int)(run->tr.latency_ms * MCFEC_MS / slot_ns),
                           .symbol_bytes = run->tr.payload_bytes / symbols,
                           .symbols = symbols };
}

/* Returns whether the search is over: a setting that misses on the other fades is not reported. */
static bool accept(case_result *result, const slotted_link *link, steady_sim_result trial,
                   double rate)
{
    result->fault = trial.fault;
    if (trial.fault || trial.loss.mean > CASE_TARGET_LOSS)
        return trial.fault;
    result->code_rate = rate;
    result->media_rate =
        rate * 8 * link->symbols * link->symbol_bytes * SECOND_NS / (double)link->slot_ns;
    result->loss = trial.loss;
    result->symbol_bytes = (int)link->symbol_bytes;
    result->symbols_per_packet = (int)link->symbols;
    return true;
}

/* Points on both sides of the winner, the window being chosen on the tuning fades for each. */
static void add_window_curve(const case_run *run, window_search search, case_result *result)
{
    const int winner = result->code_rate > 0 ? (int)lround(100 * result->code_rate) : 20;
    const int step = (int)clamp64((100 - winner) / 8, 1, 4);
    recording part = run->tuning;

    part.pdus = (part.pdus + 7) / 8;
    search.recording = &part;
    for (int percent = winner - 2 * step; percent <= min64(winner + 3 * step, 99);
         percent += step) {
        window_model m;

        if (percent < 1 ||
            !window_model_make(&m, &run->reporting, &search.layout, percent, search.budget_pdus))
            continue;

        const window_rule rule =
            percent == winner && search.policy == WINDOW_TUNED && result->window
                ? (window_rule){ .packets = result->window }
                : window_search_at(&search, percent, 1).rule;
        result->curve[result->curve_points++] =
            (curve_point){ percent / 100.0, window_model_run(&m, rule, 1) };
        window_model_release(&m);
    }
}

static case_result run_window(const case_run *run, window_policy policy, bool with_curve)
{
    const slotted_link link = link_of(run, 1);
    const window_search search = {
        .recording = &run->tuning,
        .layout = { link.packet_bytes, link.packet_bytes, 1, 1, true },
        .budget_pdus = link.budget_slots * link.packet_bytes / PDU_BYTES,
        .policy = policy,
        .tr_system = run->tr.latency_ms > 480 ? 120 : 60,
        .goal = CASE_TARGET_LOSS,
        .min_percent = 1,
    };
    case_result result = { 0 };

    for (window_choice c = window_search_best(&search, 99); c.percent;
         c = window_search_best(&search, c.percent - 1)) {
        if (accept(&result, &link, steady_sim_window(&link, c.percent, c.rule),
                   c.percent / 100.0)) {
            result.window = (int)c.rule.packets;
            break;
        }
    }
    if (with_curve)
        add_window_curve(run, search, &result);
    return result;
}

static int repair_of(block_shape shape)
{
    return shape.n - shape.k;
}

static void add_block_curve(const slotted_link *link, block_shape shape, case_result *result)
{
    const int winner = repair_of(shape), step = 1 + winner / 12;

    for (int repair = winner - 3 * step; repair <= winner + 2 * step; repair += step) {
        const block_shape near = block_shape_for(shape, link->budget_slots, repair);

        if (repair > 0 && near.k)
            result->curve[result->curve_points++] =
                (curve_point){ (double)near.k / near.n,
                               block_model_run(link->recording, link->packet_bytes, near, 1) };
    }
}

static block_shape search_blocks(const case_run *run, block_shape kind, int min_repair)
{
    return block_search(&run->tuning, run->tr.packet_bytes, kind, link_of(run, 1).budget_slots,
                        min_repair, CASE_TARGET_LOSS);
}

static case_result run_blocks(const case_run *run, block_shape shape, bool with_curve)
{
    const slotted_link link = link_of(run, shape.raptor_symbols ? shape.raptor_symbols : 1);
    const int64_t whole_slots = RAPTOR_WHOLE_SECONDS * SECOND_NS / link.slot_ns;
    case_result result = { .mode = shape.mode };

    while (shape.k && !accept(&result, &link, steady_sim_blocks(&link, shape, whole_slots),
                              (double)shape.k / shape.n))
        shape = search_blocks(run, shape, repair_of(shape) + 1);
    result.block_k = shape.k * result.symbols_per_packet;
    result.block_n = shape.n * result.symbols_per_packet;
    if (with_curve)
        add_block_curve(&link, shape, &result);
    return result;
}

/* Of the G from the TR's 20 to twice that, the one that leaves least of the payload unused. With
 * so many symbols, one spare packet always decodes. */
static int best_raptor_symbols(int payload_bytes)
{
    int best = 20;

    for (int symbols = best; symbols <= 40; symbols++)
        best = payload_bytes % symbols < payload_bytes % best ? symbols : best;
    return best;
}

case_result case_run_scheme(const case_run *run, case_scheme scheme, bool with_curve)
{
    if (scheme == CASE_RLC || scheme == CASE_RLC_TR || scheme == CASE_RLC_AUTO)
        return run_window(run,
                          scheme == CASE_RLC      ? WINDOW_TUNED
                          : scheme == CASE_RLC_TR ? WINDOW_OF_TR
                                                  : WINDOW_AUTOMATIC,
                          with_curve);

    block_shape kind = {
        .mode = scheme == CASE_RS_BEGINNING ? MCFEC_BLOCK_BEGINNING : MCFEC_BLOCK_DURING,
        .raptor_symbols = scheme == CASE_RAPTOR ? best_raptor_symbols(run->tr.payload_bytes)
                          : scheme == CASE_RAPTOR_DURING ? 20
                                                         : scheme == CASE_RAPTORQ,
        .is_raptorq = scheme == CASE_RAPTORQ,
    };
    block_shape shape = search_blocks(run, kind, 1);

    if (scheme == CASE_RAPTOR || scheme == CASE_RAPTORQ) {
        kind.mode = MCFEC_BLOCK_BEGINNING;

        const block_shape other = search_blocks(run, kind, 1);

        shape = other.k * shape.n > shape.k * other.n ? other : shape;
    }
    return run_blocks(run, shape, with_curve);
}
