/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "feedback/rtcp_wire.h"
#include "frame/defaults.h"
#include "util/random.h"
#include "util/rtp.h"

#include <math.h>
#include <mcfec/feedback.h>
#include <stdlib.h>

/* Of a crowd that joins at once, each second brings 2.5 times as many first reports as the one
 * before. So the sender has learnt its size, and slowed it down, before most have spoken. */
#define FIRST_WAIT_INTERVALS 2.5
#define FIRST_WAIT_STEEPNESS 11.5
#define SUMMARY_LIFE_S 25
/* A sender that starts over knows nothing of the group, and must have time to learn. */
#define SHRINK_S 6.0

enum {
    MAX_RANGE = SEQUENCE_NUMBERS / 8,
    /* A longer step is a restart, and not loss (RFC 3550 appendix A.1). */
    MAX_DROPOUT = 3000,
};

struct mcfec_reporter {
    mcfec_reporter_config config;
    sequence_set arrived, played;
    uint32_t ssrc;
    bool has_stream, has_begin;
    uint16_t begin, next; /* the first that has not been told of, and the one after those played */

    group_summary group;
    double summary_left_s, interval_s;
    uint64_t draws;
    int64_t now_ns;
    double intervals_left; /* so that a change of the interval moves the time left with it */
    /* The end of the next report is fixed a while before it is written. */
    uint16_t end;
    int64_t write_ns;
};

void mcfec_reporter_config_init(mcfec_reporter_config *config)
{
    *config = (mcfec_reporter_config){ .report_bitrate = DEFAULT_REPORT_BITRATE,
                                       .settle_ns = DEFAULT_LATENCY_NS,
                                       .block_bytes = RLE_MAX_BYTES,
                                       .needs_summary = true,
                                       .tells_post_repair = true };
}

static double draw(mcfec_reporter *r)
{
    return random_unit(random_bits(r->config.seed, 0), r->draws++);
}

mcfec_reporter *mcfec_reporter_new(const mcfec_reporter_config *config)
{
    if (!config->report_bitrate || config->settle_ns < 0 ||
        config->settle_ns > MCFEC_MAX_LATENCY_NS || config->block_bytes < RLE_HEADER_BYTES + 4 ||
        config->block_bytes > RLE_MAX_BYTES || !IS_ALL_ZERO(config->reserved))
        return NULL;

    mcfec_reporter *r = calloc(1, sizeof(*r));
    if (r) {
        r->config = *config;
        r->write_ns = MCFEC_NEVER;
        r->intervals_left = FIRST_WAIT_INTERVALS * log1p(draw(r) * expm1(FIRST_WAIT_STEEPNESS)) /
                            FIRST_WAIT_STEEPNESS;
    }
    return r;
}

void mcfec_reporter_free(mcfec_reporter *reporter)
{
    free(reporter);
}

/* What came before the stream was known has left no mark, and must not count as lost. */
void mcfec_reporter_note_arrival(mcfec_reporter *r, const uint8_t *rtp, size_t bytes)
{
    if (!r->has_stream || !rtp_is_packet(rtp, bytes) || rtp_ssrc(rtp) != r->ssrc)
        return;
    set_put(&r->arrived, rtp_sequence(rtp), true);
    if (!r->has_begin && (uint16_t)(rtp_sequence(rtp) - r->next) < MAX_RANGE) {
        r->begin = rtp_sequence(rtp);
        r->has_begin = true;
    }
}

static void follow(mcfec_reporter *r, const uint8_t *rtp)
{
    r->arrived = r->played = (sequence_set){ 0 };
    r->ssrc = rtp_ssrc(rtp);
    r->next = rtp_sequence(rtp);
    r->has_stream = true;
    r->has_begin = false;
    r->write_ns = MCFEC_NEVER;
}

void mcfec_reporter_note_played(mcfec_reporter *r, const uint8_t *rtp, size_t bytes)
{
    if (!rtp_is_packet(rtp, bytes))
        return;

    const uint16_t number = rtp_sequence(rtp);
    if (!r->has_stream || rtp_ssrc(rtp) != r->ssrc ||
        abs((int16_t)(number - r->next)) > MAX_DROPOUT)
        follow(r, rtp);
    for (; (int16_t)(number - r->next) >= 0; r->next++) {
        set_put(&r->arrived, r->next + SEQUENCE_NUMBERS / 2, false);
        set_put(&r->played, r->next, false);
    }
    set_put(&r->played, number, true);
    if ((int16_t)(r->next - r->begin) > 2 * MAX_RANGE)
        r->begin = r->next - 2 * MAX_RANGE;
}

void mcfec_reporter_push_rtcp(mcfec_reporter *r, const uint8_t *rtcp, size_t bytes)
{
    for (span rest = { rtcp, bytes }, packet; rtcp_next_packet(&rest, &packet);)
        if (packet.data[1] == RTCP_RSI && rsi_read(packet, r->ssrc, &r->group))
            r->summary_left_s = SUMMARY_LIFE_S;
}

/* If all does not fit, the newest part matters most. One chunk always does. */
static size_t write_report(mcfec_reporter *r, uint32_t own_ssrc, uint8_t *report)
{
    uint8_t *blocks = report + XR_HEADER_BYTES;
    const size_t room = r->config.block_bytes;
    const bool has_second = r->config.tells_post_repair;

    for (int count = (int16_t)(r->end - r->begin); count > 0; count = count * 3 / 4) {
        const rle_range range = { r->ssrc, (uint16_t)(r->end - count), r->end, 0 };
        const size_t before = rle_write(blocks, room, XR_LOSS, range, &r->arrived);
        const size_t after =
            before && has_second
                ? rle_write(blocks + before, room, XR_LOSS_AFTER_REPAIR, range, &r->played)
                : 0;

        if (has_second ? after : before) {
            rtcp_write_header(report, RTCP_XR, XR_HEADER_BYTES + before + after, own_ssrc);
            r->begin = r->end;
            return XR_HEADER_BYTES + before + after;
        }
    }
    return 0;
}

size_t mcfec_reporter_pull(mcfec_reporter *r, uint32_t own_ssrc, int64_t now_ns,
                           uint8_t report[MCFEC_MAX_REPORT_BYTES])
{
    const int64_t was_ns = r->now_ns;
    /* Time does not count before the stream begins, or while nobody asks. */
    const double step_s = fmin((double)(advance_clock(&r->now_ns, now_ns) - was_ns) / SECOND_NS, 2);

    r->summary_left_s -= step_s;
    if (!r->has_begin || (int16_t)(r->next - r->begin) <= 0 ||
        (r->config.needs_summary && r->summary_left_s <= 0))
        return 0;
    r->interval_s = fmax(report_interval_s(r->group, r->config.report_bitrate),
                         r->interval_s * exp(-step_s / SHRINK_S));
    r->intervals_left -= step_s / r->interval_s;
    if (r->intervals_left <= 0 && r->write_ns == MCFEC_NEVER) {
        r->intervals_left = fmax(r->intervals_left, -0.2) + 0.5 + draw(r);
        r->end = r->next;
        r->write_ns = r->now_ns + r->config.settle_ns;
    }
    if (r->now_ns < r->write_ns)
        return 0;
    r->write_ns = MCFEC_NEVER;
    return write_report(r, own_ssrc, report);
}
