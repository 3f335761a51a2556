/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "frame/send/block_schedule.h"

#include "frame/send/rate_limit.h"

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
