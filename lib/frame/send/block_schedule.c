/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "frame/send/block_schedule.h"

#include "frame/defaults.h"
#include "frame/send/rate_limit.h"

#include <math.h>

/* A block's symbols lie evenly over the budget if its source takes the code rate's share of that.
 * A little more is better, since each frame comes at the start of its time. */
#define EXTRA_SOURCE_SHARE 0.08
#define MOST_SOURCE_SHARE 0.8
/* Under a bitrate, repair gets only what the next block's source leaves. If a block took much more
 * than half the budget, there would be times when none may use that. */
#define LIMITED_SOURCE_SHARE 0.55
/* In times the best length, for blocks that are to end at a key frame */
#define LEAST_STRETCH 0.7
#define MOST_STRETCH 1.1

bool block_follows_bearer(const mcfec_sender_config *config)
{
    return scheme_is_raptor(config->scheme) && config->framing == MCFEC_FRAMING_TRAILER &&
           rate_is_on_grid(config) && config->block_mode == MCFEC_BLOCK_DURING && !config->msp_ns &&
           !config->block_k && !config->block_n;
}

static int64_t period_of(const mcfec_sender_config *config, int64_t time_ns)
{
    return config->msp_ns ? time_ns / config->msp_ns : 0;
}

static int64_t usable_ns(const mcfec_sender_config *config)
{
    return config->latency_ns - config->repair_delay_ns;
}

/* The end of the budget is kept for the last repair packet to travel. */
static int64_t margin_ns(const mcfec_sender_config *config)
{
    return config->msp_ns ? 0 : usable_ns(config) / 16;
}

void block_times_add(block_times *t, const mcfec_sender_config *config, int64_t now_ns)
{
    if (!t->packets++)
        t->opened_ns = now_ns;
    if (period_of(config, now_ns) != period_of(config, t->latest_ns))
        t->latest_period_packets = 0;
    t->latest_period_packets++;
    t->latest_ns = now_ns;
}

int64_t block_duration_ns(const mcfec_sender_config *config)
{
    const int64_t all_ns = usable_ns(config) - margin_ns(config);
    const double rate = rate_is_limited(config) ? 0.5 : config->code_rate;

    if (config->block_k && (config->msp_ns || config->block_mode == MCFEC_BLOCK_BEGINNING))
        return all_ns;
    if (config->block_mode == MCFEC_BLOCK_DURING)
        return usable_ns(config) / 2;
    /* The repair must get through a full bearer too: the annex's Np = budget - R. */
    return (int64_t)((double)all_ns / (2 - rate));
}

int64_t block_closes_ns(const block_times *t, const mcfec_sender_config *config, unsigned k)
{
    const int64_t msp_ns = config->msp_ns;

    if (!msp_ns)
        return t->opened_ns + max64(block_duration_ns(config), 1);

    int64_t period = period_of(config, t->opened_ns) + max64(block_duration_ns(config) / msp_ns, 1);
    /* Rather than end inside the next period, or wait through a silent one, end before it. */
    if (t->packets + t->latest_period_packets > k)
        period = min64(period, period_of(config, t->latest_ns) + 1);
    else if (config->block_k)
        period = min64(period, period_of(config, t->latest_ns) + 2);
    return period * msp_ns;
}

static double best_duration_ns(const mcfec_sender_config *config)
{
    const double share = rate_is_limited(config)
                             ? LIMITED_SOURCE_SHARE
                             : fmin(config->code_rate + EXTRA_SOURCE_SHARE, MOST_SOURCE_SHARE);

    return share * (double)(usable_ns(config) - margin_ns(config));
}

bool block_can_end_at_key_frame(const mcfec_sender_config *config, int64_t age_ns,
                                int64_t key_interval_ns)
{
    const double best_ns = best_duration_ns(config), interval_ns = (double)key_interval_ns;

    return (double)age_ns >= best_ns / 2 &&
           (!key_interval_ns ||
            interval_ns >= LEAST_STRETCH * best_ns * ceil(interval_ns / (MOST_STRETCH * best_ns)));
}

int64_t block_best_duration_ns(const mcfec_sender_config *config, int64_t to_key_frame_ns,
                               int64_t key_interval_ns)
{
    const double best_ns = best_duration_ns(config);
    const double left_ns = (double)to_key_frame_ns;

    /* A short block is a weak one, so the blocks before a key frame share its time evenly. */
    return (int64_t)(key_interval_ns &&
                             block_can_end_at_key_frame(config, to_key_frame_ns, key_interval_ns)
                         ? left_ns / ceil(left_ns / (MOST_STRETCH * best_ns))
                         : best_ns);
}

int64_t block_closes_with_frame_ns(const block_times *t, int64_t duration_ns, int64_t interval_ns)
{
    /* A frame stands for the time until the next. */
    const int64_t last_frame_ns = t->opened_ns + duration_ns - min64(interval_ns, duration_ns) / 2;

    if (t->latest_ns + max64(interval_ns, BLOCK_FRAME_GAP_NS) < last_frame_ns)
        return last_frame_ns;
    return min64(t->latest_ns + BLOCK_FRAME_GAP_NS, t->opened_ns + duration_ns + 1);
}

int64_t block_ready_ns(const block_times *t, const mcfec_sender_config *config)
{
    if (!config->msp_ns)
        return max64(t->closed_ns, t->latest_ns + config->repair_delay_ns);

    const int64_t apart = period_of(config, t->latest_ns + config->repair_delay_ns - 1) + 1;
    const int64_t later = period_of(config, t->latest_ns) + 1;
    return max64(t->closed_ns, max64(apart, later) * config->msp_ns);
}

int64_t block_deadline_ns(const block_times *t, const mcfec_sender_config *config)
{
    return max64(t->opened_ns + config->latency_ns - margin_ns(config), block_ready_ns(t, config));
}

int64_t block_paced_ns(const block_times *t, const mcfec_sender_config *config, double share)
{
    const int64_t ready_ns = block_ready_ns(t, config);
    const int64_t span_ns = block_deadline_ns(t, config) - ready_ns;

    return ready_ns + (int64_t)(share * (double)span_ns);
}

/* No period gets more repair than one had source, unless the budget has too few periods left. */
static int64_t aligned_repair_ns(const block_times *t, const mcfec_sender_config *config,
                                 unsigned index, unsigned count)
{
    const int64_t first = period_of(config, block_ready_ns(t, config));
    const int64_t left = period_of(config, block_deadline_ns(t, config)) - first + 1;
    const int64_t spanned = period_of(config, t->latest_ns) - period_of(config, t->opened_ns) + 1;
    const int64_t per_period = max64((t->packets - 1) / spanned, (count - 1) / left) + 1;

    return (first + index / per_period) * config->msp_ns;
}

int64_t block_repair_ns(const block_times *t, const mcfec_sender_config *config, unsigned index,
                        unsigned count, unsigned extra)
{
    const int64_t ready_ns = block_ready_ns(t, config);
    int64_t span_ns = block_deadline_ns(t, config) - ready_ns;

    if (config->block_mode == MCFEC_BLOCK_BEGINNING || (config->msp_ns && index <= extra))
        return ready_ns;
    if (config->msp_ns)
        return aligned_repair_ns(t, config, index - extra, count - extra);
    /* A block of fixed size is followed by one that takes about as long, unless it was a burst. */
    if (config->block_k && t->packets > 1) {
        const int64_t took_ns = (t->latest_ns - t->opened_ns) / (t->packets - 1) * t->packets;

        span_ns = min64(span_ns, max64(took_ns, usable_ns(config) / 8));
    }
    return ready_ns + span_ns * (2 * index + 1) / (2 * count);
}
