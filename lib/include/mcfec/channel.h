/* A simulated MBMS bearer: the two-state Markov model of 3GPP TR 26.881 clause 8.2, or a trace.
 *
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#ifndef MCFEC_CHANNEL_H
#define MCFEC_CHANNEL_H

#include <mcfec/common.h>

#define MCFEC_MAX_TRACE_BYTES ((size_t)256 << 20)

typedef struct mcfec_channel mcfec_channel;

typedef struct mcfec_markov {
    double p;         /* from good to bad, at each step of 10 ms */
    double q;         /* from bad to good */
    double loss_good; /* of a PDU, in each state */
    double loss_bad;
} mcfec_markov;

/* A stretch of a journey. */
typedef struct mcfec_leg {
    mcfec_markov markov;
    int64_t duration_ns; /* from 10 ms, and rounded down to a multiple of that */
} mcfec_leg;

typedef struct mcfec_channel_config {
    mcfec_markov markov;
    uint64_t seed;
    /* If set, replaces the model: not 0 for each lost PDU. It loops, and stays the caller's. */
    const uint8_t *trace;
    size_t trace_length;
    unsigned pdu_bytes;
    uint64_t bitrate; /* bit/s, or 0 for no limit */
    int64_t queue_ns; /* the longest wait for the bearer */
    /* If not 0, all that is sent in each such period is lost or not as one PDU. */
    int64_t msp_ns;

    /* If set, takes the place of `markov`, from time 0. It loops, and stays the caller's. */
    const mcfec_leg *journey;
    size_t journey_legs;

    uint8_t reserved[32 - sizeof(void *) - sizeof(size_t)]; /* must be zero */
} mcfec_channel_config;

typedef enum mcfec_fate {
    MCFEC_PASSED,
    MCFEC_LOST,
    MCFEC_OVERFLOWED,
} mcfec_fate;

/* Looks up "none", "pedestrian-5" and the like. Returns NULL for an unknown name. */
MCFEC_API const mcfec_markov *mcfec_markov_preset(const char *name);

/* Fills in the defaults: no loss and no limit. Always start from these. */
MCFEC_API void mcfec_channel_config_init(mcfec_channel_config *config);

/* Returns NULL if a value is out of range or memory is short. */
MCFEC_API mcfec_channel *mcfec_channel_new(const mcfec_channel_config *config);
MCFEC_API void mcfec_channel_free(mcfec_channel *channel);

/* Sends a UDP payload of this length. Sets when it arrives, or would have had it not been lost. */
MCFEC_API mcfec_fate mcfec_channel_send(mcfec_channel *channel, size_t bytes, int64_t now_ns,
                                        int64_t *arrival_ns);

/* Turns a trace file's text into one byte a PDU, in place. Returns how many, or 0 with the reason
 * written to error. */
MCFEC_API size_t mcfec_trace_parse(uint8_t *text, size_t bytes, char *error, size_t error_bytes);

#endif
