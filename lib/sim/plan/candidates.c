/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "sim/plan/candidates.h"

#include "frame/block_code.h"
#include "frame/defaults.h"
#include "frame/wire/adui.h"
#include "sim/plan/packet_sizes.h"

#include <math.h>

enum {
    MAX_ALIGNED_SHAPES = 6
};

static mcfec_sender_config plain(const stream_request *rq, mcfec_scheme scheme,
                                 unsigned symbol_bytes)
{
    mcfec_sender_config c;

    mcfec_sender_config_init(&c, scheme);
    c.latency_ns = rq->latency_ns;
    c.auto_density = true;
    c.symbol_bytes = rq->symbol_bytes ? rq->symbol_bytes : symbol_bytes;
    return c;
}

/* For a code whose repair follows the bearer. */
static size_t list_sizes(mcfec_sender_config *list, const stream_request *rq, const stream *s,
                         mcfec_scheme scheme)
{
    mcfec_sender_config c = plain(rq, scheme, 0);
    unsigned sizes[PACKET_SIZES_MAX_SYMBOLS] = { rq->symbol_bytes };

    c.repair_window_ns = rq->repair_window_ns;
    c.framing = rq->framing;
    c.bearer_bitrate = rq->channel.bitrate;
    c.pdu_bytes = rq->channel.pdu_bytes;

    const size_t count = rq->symbol_bytes ? 1 : packet_sizes_list_symbols(sizes, s, &c);
    for (size_t i = 0; i < count; i++) {
        list[i] = c;
        list[i].symbol_bytes = sizes[i];
        list[i].pdu_bytes = c.bearer_bitrate ? c.pdu_bytes : 0;
    }
    return count;
}

/* In scheduling periods, a block is the packets of some whole ones. */
static size_t list_reed_solomon(mcfec_sender_config *list, const stream_request *rq,
                                const stream *s)
{
    const int64_t msp_ns = rq->channel.msp_ns;
    const double per_period = (double)s->count * (double)msp_ns / (double)s->loop_ns;
    mcfec_sender_config c = plain(rq, MCFEC_REED_SOLOMON, default_symbol_bytes(MCFEC_REED_SOLOMON));
    size_t count = 0;

    c.mtu_bytes = (unsigned)max64(c.mtu_bytes, (int64_t)s->longest_bytes + ADUI_HEADER_BYTES +
                                                   BLOCK_HEADER_BYTES);
    c.msp_ns = msp_ns;
    list[count++] = c;
    for (int periods = 1;
         periods <= MAX_ALIGNED_SHAPES && msp_ns && periods * msp_ns < rq->latency_ns; periods++) {
        c.block_k = (unsigned)lround(periods * per_period);
        if (c.block_k > list[count - 1].block_k && c.block_k < RS_MAX_SYMBOLS / 2)
            list[count++] = c;
    }
    c.block_mode = MCFEC_BLOCK_BEGINNING;
    if (!msp_ns && !rq->keeps_block_mode)
        list[count++] = c;
    return count;
}

static size_t list_raptor(mcfec_sender_config *list, const stream_request *rq, const stream *s,
                          mcfec_scheme scheme)
{
    const mcfec_sender_config c = plain(rq, scheme, default_symbol_bytes(scheme));

    if (!rq->channel.msp_ns)
        return list_sizes(list, rq, s, scheme);
    *list = plain(rq, scheme,
                  mcfec_symbol_bytes_for(&c, (uint64_t)stream_bitrate(s), s->longest_bytes));
    list->msp_ns = rq->channel.msp_ns;
    return 1;
}

size_t candidates_list(mcfec_sender_config list[MAX_CANDIDATES], const stream_request *rq,
                       const stream *s)
{
    size_t count = 0;

    if (rq->schemes >> MCFEC_RLC_GF256 & 1)
        count += list_sizes(list, rq, s, MCFEC_RLC_GF256);
    if (rq->schemes >> MCFEC_REED_SOLOMON & 1)
        count += list_reed_solomon(list + count, rq, s);
    for (mcfec_scheme scheme = MCFEC_RAPTOR; scheme <= MCFEC_RAPTORQ; scheme++)
        if (rq->schemes >> scheme & 1)
            count += list_raptor(list + count, rq, s, scheme);
    return count;
}

void candidate_set_rate(mcfec_sender_config *c, const stream_request *rq, double code_rate)
{
    if (code_rate == 0) {
        c->max_bitrate = rq->channel.bitrate;
        c->bearer_bitrate = c->block_n = 0;
        /* Under max_bitrate, repair packets are as long as they may be. */
        if (c->pdu_bytes)
            c->mtu_bytes = (unsigned)max64(min64(c->pdu_bytes - MCFEC_IP_UDP_BYTES, c->mtu_bytes),
                                           c->symbol_bytes + packet_sizes_repair_header_bytes(c));
    } else if (c->block_k) {
        c->block_n = (unsigned)fmin(ceil(c->block_k / code_rate - 1e-9), RS_MAX_SYMBOLS);
    } else {
        c->code_rate = code_rate;
    }
}
