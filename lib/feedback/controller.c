/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "feedback/group_size.h"
#include "feedback/host_table.h"
#include "feedback/sent_traffic.h"
#include "frame/defaults.h"
#include "frame/send/rate_limit.h"

#include <math.h>
#include <mcfec/feedback.h>
#include <stdlib.h>

#define FALL_S 20.0
/* A bitrate counts repair's headers and padding, and follows the frames' sizes only roughly. */
#define BITRATE_ALLOWANCE 1.15
#define BEARER_SHARE 0.92

enum {
    /* A sender's packets may have been put out of order before they are noted. */
    MAX_MISORDER = 100,
    /* A longer one could make the mean size, and so the interval, whatever its sender likes. */
    MAX_RTCP_BYTES = 1472,
    MAX_REPORT_AGE_S = 30,
    PREFIX_BYTES = 8,
    /* By then all who joined with the first have had their turn. */
    REPORTS_TO_SETTLE = 4,
};

struct mcfec_controller {
    mcfec_controller_config config;
    mcfec_controller_stats stats;
    traffic sent;
    host_table host_table;
    group_size group_size;
    int64_t now_ns, steered_ns;
    int64_t latency_ns;
    int64_t wary_until_ns; /* after a flood, until the others have had time to report */
    /* Repair symbols for each source symbol: now, and as last planned. Both are 0 at first. */
    double ratio, planned;
    sequence_set scratch;
};

void mcfec_controller_config_init(mcfec_controller_config *config)
{
    *config = (mcfec_controller_config){ .target_loss = 1e-3,
                                         .coverage = 0.95,
                                         .min_code_rate = 0.5,
                                         .max_code_rate = 0.9,
                                         .report_bitrate = DEFAULT_REPORT_BITRATE,
                                         .quorum = 2 };
}

const char *mcfec_controller_config_check(const mcfec_controller_config *config)
{
    if (!IS_ALL_ZERO(config->reserved))
        return RESERVED_FAULT;
    if (!(config->target_loss >= 1e-6 && config->target_loss <= 0.5))
        return "the target loss must be from 0.000001 to 0.5";
    if (!(config->coverage >= 0.5 && config->coverage <= 1))
        return "the coverage must be from 0.5 to 1";
    if (!(config->min_code_rate >= MCFEC_MIN_CODE_RATE &&
          config->min_code_rate <= config->max_code_rate && config->max_code_rate <= 1))
        return "the lowest and the highest code rate must be in that order, from 0.01 to 1";
    return config->report_bitrate && config->quorum
               ? NULL
               : "the reports' bit rate and the quorum must be above 0";
}

mcfec_controller *mcfec_controller_new(const mcfec_controller_config *config)
{
    mcfec_controller *c = mcfec_controller_config_check(config) ? NULL : calloc(1, sizeof(*c));

    if (c) {
        c->config = *config;
        c->group_size.bitrate = config->report_bitrate;
        c->latency_ns = DEFAULT_LATENCY_NS;
    }
    return c;
}

void mcfec_controller_free(mcfec_controller *controller)
{
    if (controller)
        host_table_release(&controller->host_table);
    free(controller);
}

void mcfec_controller_note_sent(mcfec_controller *c, const uint8_t *rtp, size_t bytes,
                                int64_t now_ns)
{
    traffic_add(&c->sent, rtp, bytes, advance_clock(&c->now_ns, now_ns));
}

/* The first block of each kind, if they are on the same SSRC. */
typedef struct report {
    uint32_t ssrc;
    span before, after;
} report;

static bool find_blocks(report *r, span packet)
{
    span rest = { packet.data + XR_HEADER_BYTES, packet.bytes - XR_HEADER_BYTES };

    for (span block; xr_next_block(&rest, &block);) {
        span *own = block.data[0] == XR_LOSS                ? &r->before
                    : block.data[0] == XR_LOSS_AFTER_REPAIR ? &r->after
                                                            : NULL;

        if (own && block.bytes < RLE_HEADER_BYTES)
            return false;
        if (own && !own->data) {
            *own = block;
            r->ssrc = read_be(packet.data + 4, 4);
        }
    }
    return !rest.bytes;
}

static bool find_report(report *r, span rest)
{
    for (span packet; rtcp_next_packet(&rest, &packet);)
        if (packet.data[1] == RTCP_XR &&
            (packet.bytes < XR_HEADER_BYTES || !find_blocks(r, packet)))
            return false;
    if (r->before.data && r->after.data &&
        rle_read_range(r->before).ssrc != rle_read_range(r->after).ssrc)
        r->after = (span){ 0 };
    return !rest.bytes;
}

/* How many of the packets that a block tells of are sent in one budget. */
static int width_of(const mcfec_controller *c, const sent_stream *s, span block)
{
    const double packets = traffic_packet_rate(s) * (double)c->latency_ns / SECOND_NS;

    return (int)fmin(fmax(round(packets / (1 << rle_read_range(block).thinning)), 2), INT16_MAX);
}

static bool is_well_formed(span block)
{
    return !block.data || rle_read(block, NULL) > 0;
}

static bool is_on_recent_packets(const mcfec_controller *c, const sent_stream *s, rle_range range)
{
    const double seconds = MAX_REPORT_AGE_S + (double)c->latency_ns / SECOND_NS;
    const int behind = (int16_t)(s->next - range.end);

    return behind >= -MAX_MISORDER && behind <= MAX_MISORDER + seconds * traffic_packet_rate(s);
}

/* Into the scratch set. Returns how many packets. */
static int read_block(mcfec_controller *c, const sent_stream *s, span block)
{
    const int count = rle_read(block, &c->scratch);

    repair_estimate_forgive_outages(&c->scratch, count, width_of(c, s, block));
    return count;
}

static void learn(mcfec_controller *c, member *m, const sent_stream *s, const report *r)
{
    repair_estimate_add_loss(&m->repair_estimate, &c->scratch, read_block(c, s, r->before),
                             width_of(c, s, r->before));
    if (r->after.data)
        repair_estimate_add_residue(&m->repair_estimate, &c->scratch, read_block(c, s, r->after),
                                    width_of(c, s, r->after), c->config.target_loss);
    m->ratio = repair_estimate_ratio(&m->repair_estimate, c->config.target_loss);
}

/* Returns the counter for it. */
static uint64_t *take_report(mcfec_controller *c, member_name *name, const report *r)
{
    const rle_range range = rle_read_range(r->before);
    const sent_stream *s = traffic_find(&c->sent, range.ssrc);

    if (!s || !is_on_recent_packets(c, s, range) || !is_well_formed(r->before) ||
        !is_well_formed(r->after))
        return &c->stats.invalid;
    name->ssrc = r->ssrc;
    name->media_ssrc = range.ssrc;

    member *m = host_table_admit(&c->host_table, name, c->now_ns);
    if (!m)
        return &c->stats.excess;
    learn(c, m, s, r);
    return &c->stats.reports;
}

/* A phone has a whole /64. Link-local addresses and those that stand for IPv4 all share one. */
static size_t significant_bytes(const uint8_t *host, size_t bytes)
{
    const bool has_prefix =
        bytes == HOST_BYTES && host[0] && !(host[0] == 0xfe && host[1] >> 6 == 2);

    return has_prefix ? PREFIX_BYTES : bytes;
}

void mcfec_controller_push_rtcp(mcfec_controller *c, const uint8_t *host, size_t host_bytes,
                                const uint8_t *rtcp, size_t bytes, int64_t now_ns)
{
    member_name name = { 0 };
    report r = { 0 };

    advance_clock(&c->now_ns, now_ns);
    if (!host_bytes || host_bytes > HOST_BYTES || bytes > MAX_RTCP_BYTES ||
        !find_report(&r, (span){ rtcp, bytes })) {
        c->stats.invalid++;
        return;
    }
    if (!r.before.data)
        return;
    memcpy(name.host, host, significant_bytes(host, host_bytes));

    ++*take_report(c, &name, &r);
    group_size_count(&c->group_size, bytes);
}

static double ratio_of(double code_rate)
{
    return 1 / code_rate - 1;
}

/* Repair that overfilled the bearer would cause the loss that calls for more. */
static double ceiling_of(const mcfec_controller *c, const mcfec_sender_config *config, double media)
{
    const double room =
        config->bearer_bitrate && media > 0
            ? (BEARER_SHARE * (double)config->bearer_bitrate / media - 1) / BITRATE_ALLOWANCE
            : INFINITY;

    return fmax(c->planned, fmin(room, ratio_of(c->config.min_code_rate)));
}

/* A flood slows the honest down until they seem to be gone, so it must not let repair fall. */
static double floor_of(const mcfec_controller *c, bool may_lower)
{
    if (c->now_ns < c->wary_until_ns)
        return fmax(c->planned, c->ratio);
    return may_lower ? fmin(c->planned, ratio_of(c->config.max_code_rate)) : c->planned;
}

static void limit_repair(const mcfec_controller *c, mcfec_sender_config *config)
{
    const double media = traffic_peak_bitrate(&c->sent, c->now_ns);
    const uint64_t bitrate = (uint64_t)(BITRATE_ALLOWANCE * c->ratio * media) + 1;

    if (media > 0 && (!config->repair_bitrate || bitrate < config->repair_bitrate))
        config->repair_bitrate = bitrate;
}

static void count_hosts(mcfec_controller *c, size_t hosts)
{
    const bool is_settled = hosts && c->stats.reports >= REPORTS_TO_SETTLE * hosts;

    c->stats.hosts = hosts;
    c->stats.missing_hosts = is_settled && hosts < c->config.quorum ? c->config.quorum - hosts : 0;
    c->stats.group_size = group_size_summary(&c->group_size).size;
}

void mcfec_controller_steer(mcfec_controller *c, int64_t now_ns, mcfec_sender_config *config)
{
    const double seconds = (double)(advance_clock(&c->now_ns, now_ns) - c->steered_ns) / SECOND_NS;

    if (mcfec_sender_config_check(config))
        return;
    c->steered_ns = c->now_ns;
    c->latency_ns = config->latency_ns;

    const double media = traffic_bitrate(&c->sent, c->now_ns);
    group_size_advance(&c->group_size, c->now_ns, media > 0);
    host_table_expire(&c->host_table, c->now_ns);
    if (group_size_is_flooded(&c->group_size, c->host_table.count, HOST_TABLE_LIFE_NS))
        c->wary_until_ns = c->now_ns + HOST_TABLE_LIFE_NS / 2;

    const verdict v = host_table_poll(&c->host_table, c->config.coverage);
    const bool may_lower = v.hosts >= c->config.quorum && c->now_ns >= c->wary_until_ns;
    if (c->ratio == c->planned)
        c->ratio = ratio_of(config->code_rate);
    c->planned = ratio_of(config->code_rate);

    const double ceiling = ceiling_of(c, config, media);
    const double wanted = fmax(fmin(v.ratio, ceiling), floor_of(c, may_lower));
    const double above = (c->ratio - wanted) * exp(-seconds / FALL_S);
    c->ratio = wanted + (above > 0.005 ? above : 0);
    count_hosts(c, v.hosts);
    if (c->ratio != c->planned)
        config->code_rate = fmax(1 / (1 + c->ratio), MCFEC_MIN_CODE_RATE);
    /* At the ceiling the need may be greater, and a planned bitrate may meet it. */
    if (may_lower && rate_is_limited(config) && v.ratio < ceiling)
        limit_repair(c, config);
}

void mcfec_controller_summarize(const mcfec_controller *c, uint32_t own_ssrc, uint32_t media_ssrc,
                                uint64_t ntp_time, uint8_t summary[MCFEC_SUMMARY_BYTES])
{
    rsi_write(summary, own_ssrc, media_ssrc, ntp_time, group_size_summary(&c->group_size));
}

const mcfec_controller_stats *mcfec_controller_get_stats(const mcfec_controller *controller)
{
    return &controller->stats;
}
