/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Lays packets into PDUs, and finds when they arrive and whether they do. */
#include "channel/markov.h"
#include "util/pdu_grid.h"

#include <stdlib.h>

struct mcfec_channel {
    mcfec_channel_config config;
    markov_chain chain;
    int64_t now_ns;
    int64_t next_byte;  /* with a bitrate: the first free one, counted from time 0 */
    int64_t step;       /* without: the step of the latest packet, */
    int64_t step_pdus;  /* the PDUs sent in it, */
    int64_t total_pdus; /* and those sent in all */
};

void mcfec_channel_config_init(mcfec_channel_config *config)
{
    *config = (mcfec_channel_config){ .markov = *mcfec_markov_preset("none"),
                                      .pdu_bytes = 498,
                                      .queue_ns = SECOND_NS };
}

mcfec_channel *mcfec_channel_new(const mcfec_channel_config *config)
{
    markov_chain chain;

    if (!markov_init(&chain, config) || !config->pdu_bytes || config->queue_ns < 0 ||
        config->msp_ns < 0 || config->bitrate > MCFEC_MAX_BITRATE ||
        (config->trace && !config->trace_length) || !IS_ALL_ZERO(config->reserved))
        return NULL;

    mcfec_channel *ch = calloc(1, sizeof(*ch));
    if (ch) {
        ch->config = *config;
        ch->chain = chain;
    }
    return ch;
}

void mcfec_channel_free(mcfec_channel *channel)
{
    free(channel);
}

static pdu_grid grid_of(const mcfec_channel *ch)
{
    return (pdu_grid){ ch->config.bitrate, ch->config.pdu_bytes };
}

static int64_t time_of_byte(const mcfec_channel *ch, int64_t byte)
{
    return grid_time_of_byte(grid_of(ch), byte);
}

static bool trace_loses(const mcfec_channel *ch, int64_t entry)
{
    return ch->config.trace[(uint64_t)entry % ch->config.trace_length];
}

static bool period_loses(mcfec_channel *ch, int64_t time_ns)
{
    const int64_t period = time_ns / ch->config.msp_ns;

    return ch->config.trace
               ? trace_loses(ch, period)
               : markov_loses(&ch->chain, period * ch->config.msp_ns / MCFEC_MARKOV_STEP_NS,
                              (uint64_t)period);
}

static bool pdu_loses(mcfec_channel *ch, int64_t pdu)
{
    const int64_t time_ns = time_of_byte(ch, pdu * ch->config.pdu_bytes);

    if (ch->config.msp_ns)
        return period_loses(ch, time_ns);
    return ch->config.trace
               ? trace_loses(ch, pdu)
               : markov_loses(&ch->chain, time_ns / MCFEC_MARKOV_STEP_NS, (uint64_t)pdu);
}

/* PDUs leave on a fixed grid, full or not, and waiting packets share them (TR figure 8.2-1). */
static mcfec_fate send_queued(mcfec_channel *ch, int64_t bytes, int64_t *arrival_ns)
{
    const int64_t pdu_bytes = ch->config.pdu_bytes;
    const int64_t start = max64(ch->next_byte, grid_next_start(grid_of(ch), ch->now_ns));
    bool lost = false;

    *arrival_ns = time_of_byte(ch, start + bytes);
    if (start == ch->next_byte && time_of_byte(ch, start) - ch->now_ns > ch->config.queue_ns)
        return MCFEC_OVERFLOWED;
    ch->next_byte = start + bytes;
    for (int64_t pdu = start / pdu_bytes; pdu * pdu_bytes < ch->next_byte && !lost; pdu++)
        lost = pdu_loses(ch, pdu);
    return lost ? MCFEC_LOST : MCFEC_PASSED;
}

/* With no limit nothing waits, so each packet has PDUs of its own. */
static mcfec_fate send_at_once(mcfec_channel *ch, int64_t bytes)
{
    const int64_t step = ch->now_ns / MCFEC_MARKOV_STEP_NS;
    bool lost = false;

    if (ch->config.msp_ns)
        return period_loses(ch, ch->now_ns) ? MCFEC_LOST : MCFEC_PASSED;
    if (step != ch->step)
        ch->step_pdus = 0;
    ch->step = step;
    for (; bytes > 0; bytes -= ch->config.pdu_bytes, ch->step_pdus++, ch->total_pdus++)
        lost |= ch->config.trace ? trace_loses(ch, ch->total_pdus)
                                 : markov_loses(&ch->chain, step,
                                                ((uint64_t)ch->step_pdus << 40) + (uint64_t)step);
    return lost ? MCFEC_LOST : MCFEC_PASSED;
}

mcfec_fate mcfec_channel_send(mcfec_channel *channel, size_t bytes, int64_t now_ns,
                              int64_t *arrival_ns)
{
    const int64_t ip_bytes = (int64_t)bytes + MCFEC_IP_UDP_BYTES;

    *arrival_ns = advance_clock(&channel->now_ns, now_ns);
    return channel->config.bitrate ? send_queued(channel, ip_bytes, arrival_ns)
                                   : send_at_once(channel, ip_bytes);
}
