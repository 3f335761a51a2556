/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "frame/send/rate_limit.h"

#include "util/pdu_grid.h"

#include <math.h>

/* Media that overran the limit long ago must not keep repair off for ever. */
#define MAX_BACKLOG_NS (2 * SECOND_NS)

static int64_t time_to_send_ns(uint64_t bytes, uint64_t bitrate)
{
    return bitrate && bytes ? (int64_t)((bytes * 8 * SECOND_NS - 1) / bitrate + 1) : 0;
}

static int64_t cost_ns(size_t bytes, uint64_t bitrate)
{
    return time_to_send_ns(bytes + MCFEC_IP_UDP_BYTES, bitrate);
}

static int64_t repair_cost_ns(const mcfec_sender_config *config, size_t bytes)
{
    return time_to_send_ns(bytes + (config->repair_bitrate_is_net ? 0 : MCFEC_IP_UDP_BYTES),
                           config->repair_bitrate);
}

static pdu_grid grid_of(const mcfec_sender_config *config)
{
    return (pdu_grid){ config->max_bitrate ? config->max_bitrate : config->bearer_bitrate,
                       max64(config->pdu_bytes, 1) };
}

/* Follows the bearer's own queue. */
static void add_to_grid(rate_limit *limit, const mcfec_sender_config *config, size_t bytes,
                        int64_t now_ns)
{
    const pdu_grid grid = grid_of(config);
    const int64_t start = max64(limit->next_byte, grid_next_start(grid, now_ns));

    if (start > limit->next_byte || grid_time_of_byte(grid, start) - now_ns < MAX_BACKLOG_NS)
        limit->next_byte = start + (int64_t)bytes + MCFEC_IP_UDP_BYTES;
}

/* Repair starts a PDU, unless it fits whole in what is left of one. */
static int64_t due_on_grid_ns(const rate_limit *limit, const mcfec_sender_config *config,
                              size_t bytes, int64_t now_ns)
{
    const pdu_grid grid = grid_of(config);
    const int64_t used = limit->next_byte % grid.pdu_bytes;
    const bool fits = !used || used + (int64_t)bytes + MCFEC_IP_UDP_BYTES <= grid.pdu_bytes;
    const int64_t due_ns =
        grid_time_of_byte(grid, limit->next_byte - used + (fits ? 0 : grid.pdu_bytes));

    return due_ns >= now_ns ? due_ns : grid_time_of_byte(grid, grid_next_start(grid, now_ns));
}

int64_t rate_limit_pdu_ns(const rate_limit *limit, const mcfec_sender_config *config)
{
    const pdu_grid grid = grid_of(config);

    return grid_time_of_byte(grid, limit->next_byte - limit->next_byte % grid.pdu_bytes);
}

static int64_t rest_from(pdu_grid grid, int64_t byte)
{
    return (grid.pdu_bytes - byte % grid.pdu_bytes) % grid.pdu_bytes;
}

int64_t rate_limit_rest_of_pdu(const rate_limit *limit, const mcfec_sender_config *config,
                               int64_t now_ns)
{
    return limit->ends_with_source && rate_is_on_grid(config) &&
                   rate_limit_pdu_ns(limit, config) >= now_ns
               ? rest_from(grid_of(config), limit->next_byte)
               : 0;
}

int64_t rate_limit_rest_after(const rate_limit *limit, const mcfec_sender_config *config,
                              size_t bytes, int64_t now_ns)
{
    const pdu_grid grid = grid_of(config);

    return rest_from(grid, max64(limit->next_byte, grid_next_start(grid, now_ns)) + (int64_t)bytes +
                               MCFEC_IP_UDP_BYTES);
}

void rate_limit_wake(rate_limit *limit, int64_t now_ns)
{
    limit->total_ns = max64(limit->total_ns, now_ns);
    limit->repair_ns = max64(limit->repair_ns, now_ns);
}

void rate_limit_add_source(rate_limit *limit, const mcfec_sender_config *config, size_t bytes,
                           int64_t now_ns)
{
    if (rate_is_on_grid(config))
        add_to_grid(limit, config, bytes, now_ns);
    limit->ends_with_source = true;
    if (!config->max_bitrate)
        return;

    /* A repair packet that is waiting for its time keeps what it has saved up. */
    const int64_t earliest_ns =
        now_ns - limit->saving_ns - cost_ns(config->mtu_bytes, config->max_bitrate);
    limit->total_ns = max64(limit->total_ns, earliest_ns) + cost_ns(bytes, config->max_bitrate);
    limit->total_ns = min64(limit->total_ns, now_ns + MAX_BACKLOG_NS);
}

/* Repair that had to wait for a frame makes that time up, or it would fall short of its rate. */
static int64_t repair_saving_ns(const rate_limit *limit, const mcfec_sender_config *config)
{
    const bool waits_for_media = config->max_bitrate || rate_is_on_grid(config);

    return max64(limit->saving_ns, waits_for_media ? config->latency_ns / 4 : 0);
}

void rate_limit_add_repair(rate_limit *limit, const mcfec_sender_config *config, size_t bytes,
                           int64_t now_ns)
{
    if (rate_is_on_grid(config))
        add_to_grid(limit, config, bytes, now_ns);
    limit->ends_with_source = false;
    limit->total_ns =
        max64(limit->total_ns + cost_ns(bytes, config->max_bitrate), now_ns - limit->saving_ns);
    limit->repair_ns = max64(limit->repair_ns + repair_cost_ns(config, bytes),
                             now_ns - repair_saving_ns(limit, config));
}

int64_t rate_limit_due_ns(const rate_limit *limit, const mcfec_sender_config *config, size_t bytes,
                          int64_t now_ns)
{
    const int64_t total_ns = limit->total_ns + cost_ns(bytes, config->max_bitrate);
    const int64_t repair_ns = limit->repair_ns + repair_cost_ns(config, bytes);

    if (rate_is_on_grid(config))
        return due_on_grid_ns(limit, config, bytes,
                              max64(now_ns, config->repair_bitrate ? repair_ns : 0));
    return max64(config->max_bitrate ? total_ns : 0, config->repair_bitrate ? repair_ns : 0);
}

double rate_limit_spare(const mcfec_sender_config *config, double media_bitrate)
{
    const double left = fmax((double)config->max_bitrate - media_bitrate, 0);

    return fmin(config->max_bitrate ? left : INFINITY,
                config->repair_bitrate ? (double)config->repair_bitrate : INFINITY);
}
