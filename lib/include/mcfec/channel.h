/* SPDX-License-Identifier: LGPL-2.1-or-later */
#ifndef MCFEC_CHANNEL_H
#define MCFEC_CHANNEL_H

#include <mcfec/common.h>

/**
 * SECTION:channel
 * @title: Channel
 * @short_description: A simulated MBMS bearer
 * @include: mcfec/channel.h
 *
 * The two-state Markov model of 3GPP TR 26.881 clause 8.2, or a trace.
 */

#define MCFEC_MAX_TRACE_BYTES ((size_t)256 << 20)
#define MCFEC_MARKOV_STEP_NS (10 * MCFEC_MS)

typedef struct mcfec_channel mcfec_channel;

/**
 * mcfec_markov:
 * @p: The chance of going from good to bad, at each step of 10 ms.
 * @q: That of going from bad to good.
 * @loss_good: The chance that a PDU is lost, in the good state.
 * @loss_bad: That in the bad state.
 *
 * The two-state model.
 */
typedef struct mcfec_markov {
    double p;
    double q;
    double loss_good;
    double loss_bad;
} mcfec_markov;

/**
 * mcfec_leg:
 * @markov: The model.
 * @duration_ns: From 10 ms, and rounded down to a multiple of that.
 *
 * A stretch of a journey.
 */
typedef struct mcfec_leg {
    mcfec_markov markov;
    int64_t duration_ns;
} mcfec_leg;

/**
 * mcfec_channel_config:
 * @markov: The model.
 * @seed: Picks the fades.
 * @trace: If set, replaces the model: not 0 for each lost PDU. It loops, and stays the caller's.
 * @trace_length: How many entries @trace has.
 * @pdu_bytes: The size of the bearer's PDUs.
 * @bitrate: bit/s, or 0 for no limit.
 * @queue_ns: The longest wait for the bearer.
 * @msp_ns: If not 0, all that is sent in each such period is lost or not as one PDU.
 * @journey: If set, takes the place of `markov`, from time 0. It loops, and stays the caller's.
 * @journey_legs: How many legs @journey has.
 */
typedef struct mcfec_channel_config {
    mcfec_markov markov;
    uint64_t seed;
    const uint8_t *trace;
    size_t trace_length;
    unsigned int pdu_bytes;
    uint64_t bitrate;
    int64_t queue_ns;
    int64_t msp_ns;

    const mcfec_leg *journey;
    size_t journey_legs;

    /*< private >*/
    uint8_t reserved[32 - sizeof(void *) - sizeof(size_t)]; /* must be zero */
} mcfec_channel_config;

/**
 * mcfec_fate:
 * @MCFEC_PASSED: It arrives.
 * @MCFEC_LOST: A fade takes it.
 * @MCFEC_OVERFLOWED: It would wait too long for the bearer.
 */
typedef enum mcfec_fate {
    MCFEC_PASSED,
    MCFEC_LOST,
    MCFEC_OVERFLOWED,
} mcfec_fate;

/**
 * mcfec_markov_preset:
 * @name: Such as "none" or "pedestrian-5".
 *
 * Returns: Its model, or %NULL for an unknown name.
 */
MCFEC_API const mcfec_markov *mcfec_markov_preset(const char *name);

/**
 * mcfec_channel_config_init:
 * @config: Gets the defaults.
 *
 * Always start from these. They have no loss and no limit.
 */
MCFEC_API void mcfec_channel_config_init(mcfec_channel_config *config);

/**
 * mcfec_channel_new:
 * @config: The settings.
 *
 * Returns: A channel, or %NULL if the settings are wrong or memory is short.
 */
MCFEC_API mcfec_channel *mcfec_channel_new(const mcfec_channel_config *config);

/**
 * mcfec_channel_free:
 * @channel: A channel, or %NULL.
 */
MCFEC_API void mcfec_channel_free(mcfec_channel *channel);

/**
 * mcfec_channel_send:
 * @channel: A channel.
 * @bytes: The length of a UDP payload.
 * @now_ns: The time.
 * @arrival_ns: Gets when it arrives, or would have had it not been lost.
 *
 * Sends a packet.
 *
 * Returns: What becomes of it.
 */
MCFEC_API mcfec_fate mcfec_channel_send(mcfec_channel *channel, size_t bytes, int64_t now_ns,
                                        int64_t *arrival_ns);

/**
 * mcfec_trace_parse:
 * @text: A trace file's bytes. They are replaced by one byte for each PDU.
 * @bytes: How many there are.
 * @error: Gets the reason for a failure.
 * @error_bytes: The room in @error.
 *
 * Returns: How many PDUs the trace has, or 0 if it cannot be read.
 */
MCFEC_API size_t mcfec_trace_parse(uint8_t *text, size_t bytes, char *error, size_t error_bytes);

#endif
