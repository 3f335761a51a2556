/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "sim/plan/stream_planner.h"

#include "sim/plan/forecast_check.h"
#include "util/util.h"

#define LOSSES_TO_FOLLOW 6000.0

enum {
    LEAST_PERMILLE = 100,
    MOST_PERMILLE = 990,
    STEP_PERMILLE = 5,
    MAX_CONFIRMATIONS = 5,
    /* These bound the work, so that a plan takes seconds and is the same on every run. */
    EXCERPT_PACKETS = 12000,
    WHOLE_PACKETS = 400000,
    MOST_PACKETS = 12000000,
    MOST_SECONDS = 60000,
    QUICK_SHARE = 6,
    CONFIRMING_FACTOR = 4,
};

static int64_t duration_ns(const stream_request *rq)
{
    return MOST_SECONDS * SECOND_NS / (rq->is_quick ? QUICK_SHARE : 1);
}

bool stream_planner_open(stream_planner *p, const stream_request *request)
{
    *p = (stream_planner){ .request = *request };
    return fade_set_make(&p->choosing, &request->channel, duration_ns(request));
}

void stream_planner_close(stream_planner *p)
{
    fade_set_release(&p->choosing);
}

/* Losses come a fade's worth at a time, which is more packets at a high rate. */
static int64_t packets_for(const stream_request *rq, const stream *s)
{
    const double per_fade = fmax((double)s->count * SECOND_NS / (double)s->loop_ns / 100, 1);

    return (int64_t)fmin(LOSSES_TO_FOLLOW * per_fade / rq->target, MOST_PACKETS) /
           (rq->is_quick ? QUICK_SHARE : 1);
}

static stream_plan at_rate(const stream_request *rq, stream_plan plan, int permille)
{
    plan.permille = permille;
    candidate_set_rate(&plan.sender, rq, permille / 1000.0);
    return plan;
}

static stream_plan try_rate(const stream_planner *p, const stream *s, stream_plan plan,
                            int permille)
{
    const stream_request *rq = &p->request;

    plan = at_rate(rq, plan, permille);
    plan.forecast =
        forecast_make(s, &plan.sender, &p->choosing, packets_for(rq, s), rq->counts_frames);

    /* A quick plan meets so few bad frames that its interval would decide it. */
    const loss_rate loss = plan.forecast.loss;
    plan.reached = !plan.forecast.fault &&
                   (rq->is_quick && rq->counts_frames ? loss.mean : loss.high) <= rq->target;
    return plan;
}

static bool is_better(const stream_plan *a, const stream_plan *b)
{
    if (a->forecast.fault || b->forecast.fault)
        return !a->forecast.fault;
    if (a->reached != b->reached)
        return a->reached;
    return a->reached && (a->permille || b->permille)
               ? a->forecast.air_bitrate < b->forecast.air_bitrate
               : a->forecast.loss.mean < b->forecast.loss.mean;
}

static void keep_better(stream_plan *best, stream_plan other)
{
    if (is_better(&other, best) || (best->forecast.fault && other.forecast.fault))
        *best = other;
}

/* Tries one sender, and replaces the best plan if it can. */
typedef void search_fn(const stream_planner *p, const stream *s, stream_plan own, double limit,
                       stream_plan *best);

/* It gives up once it has missed the target with more bytes than the best plan has. */
static void seek_fewest_bytes(const stream_planner *p, const stream *s, stream_plan own,
                              double limit, stream_plan *best)
{
    const stream_request *rq = &p->request;

    (void)limit;
    for (int low = LEAST_PERMILLE / STEP_PERMILLE, high = MOST_PERMILLE / STEP_PERMILLE;
         low <= high && !rq->fills;) {
        const int middle = (low + high + 1) / 2;
        const stream_plan tried = try_rate(p, s, own, middle * STEP_PERMILLE);

        keep_better(best, tried);
        if (tried.reached || tried.forecast.overfills)
            low = middle + 1;
        else if (tried.forecast.fault ||
                 (best->reached && tried.forecast.air_bitrate >= best->forecast.air_bitrate))
            return;
        else
            high = middle - 1;
    }
    if (rq->channel.bitrate && (rq->fills || !best->reached))
        keep_better(best, try_rate(p, s, own, 0));
}

static void seek_least_loss(const stream_planner *p, const stream *s, stream_plan own, double limit,
                            stream_plan *best)
{
    int low = LEAST_PERMILLE, high = MOST_PERMILLE;

    while (low < high) {
        const stream_plan tried = at_rate(&p->request, own, (low + high) / 2);

        if (forecast_make(s, &tried.sender, &p->choosing, 0, false).air_bitrate > limit)
            low = tried.permille + 1;
        else
            high = tried.permille;
    }
    own = try_rate(p, s, own, low);
    own.reached = own.forecast.air_bitrate <= limit;
    if (!own.forecast.fault &&
        (best->forecast.fault || own.reached > best->reached ||
         (own.reached == best->reached && own.forecast.loss.mean < best->forecast.loss.mean)))
        *best = own;
}

static stream_plan search(const stream_planner *p, const stream *cuts, size_t count,
                          search_fn *seek, double limit)
{
    stream_plan best = { .forecast.fault = "no code suits these settings" };

    for (size_t cut = 0; cut < count; cut++) {
        stream excerpt =
            stream_excerpt(&cuts[cut], EXCERPT_PACKETS / (p->request.is_quick ? 2 : 1));
        mcfec_sender_config list[MAX_CANDIDATES];
        const size_t length = excerpt.count ? candidates_list(list, &p->request, &excerpt) : 0;

        for (size_t i = 0; i < length; i++)
            seek(p, &excerpt, (stream_plan){ .cut = cut, .sender = list[i] }, limit, &best);
        stream_release(&excerpt);
    }
    return best;
}

stream_plan stream_planner_choose(const stream_planner *p, const stream *cuts, size_t count)
{
    return search(p, cuts, count, seek_fewest_bytes, 0);
}

stream_plan stream_planner_spend(const stream_planner *p, const stream *cuts, size_t count,
                                 double air_bitrate)
{
    return search(p, cuts, count, seek_least_loss, air_bitrate);
}

/* Loss about halves for each 0.04 of code rate, and faster on most channels. */
static stream_plan strengthen(const stream_request *rq, stream_plan plan)
{
    const int steps = (int)fmin(ceil(8 * log2(plan.forecast.loss.high / rq->target)), 20);
    stream_plan stronger;

    plan.permille -= (steps - 1) * STEP_PERMILLE;
    do
        stronger = at_rate(rq, plan, (int)max64(plan.permille -= STEP_PERMILLE, LEAST_PERMILLE));
    while (plan.sender.block_k && stronger.sender.block_n == plan.sender.block_n &&
           plan.permille > LEAST_PERMILLE);
    return stronger;
}

static void judge(const stream_request *rq, const stream *s, const fade_set *w, stream_plan *plan)
{
    forecast *f = &plan->forecast;

    *f = forecast_make(s, &plan->sender, w, CONFIRMING_FACTOR * packets_for(rq, s),
                       rq->counts_frames);
    if (!f->fault)
        f->fault =
            forecast_check_correct(&f->loss, s, &plan->sender, &w->channel, rq->counts_frames);
    plan->reached = !f->fault && f->loss.high <= rq->target;
}

void stream_planner_confirm(const stream_planner *p, const stream *s, stream_plan *plan)
{
    const stream_request *rq = &p->request;
    mcfec_channel_config channel = rq->channel;
    stream whole = stream_excerpt(s, WHOLE_PACKETS);
    fade_set w;

    channel.seed++;
    if (!fade_set_make(&w, &channel, CONFIRMING_FACTOR * duration_ns(rq)) || whole.lacks_memory) {
        *plan = (stream_plan){ .forecast.fault = "out of memory" };
    } else {
        judge(rq, &whole, &w, plan);
        for (int round = 1; round < MAX_CONFIRMATIONS && !plan->reached && !plan->forecast.fault &&
                            plan->permille > LEAST_PERMILLE;
             round++) {
            const bool is_last =
                rq->channel.bitrate && (round == MAX_CONFIRMATIONS - 1 || plan->forecast.overfills);

            *plan = is_last ? at_rate(rq, *plan, 0) : strengthen(rq, *plan);
            judge(rq, &whole, &w, plan);
        }
    }
    fade_set_release(&w);
    stream_release(&whole);
}
