/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Holds repair to max-bitrate and repair-bitrate. Source packets are counted, never held. */
#pragma once

#include <mcfec/sender.h>

typedef struct rate_limit {
    int64_t total_ns, repair_ns; /* when all that was sent is paid for */
    int64_t saving_ns;           /* how much unused time may be spent at once */
    int64_t next_byte;           /* on a grid of PDUs: the first that is free */
    bool ends_with_source;       /* what lies before that byte */
} rate_limit;

static inline bool rate_is_limited(const mcfec_sender_config *config)
{
    return config->max_bitrate || config->repair_bitrate;
}

static inline bool rate_is_on_grid(const mcfec_sender_config *config)
{
    return config->max_bitrate ? config->pdu_bytes : config->bearer_bitrate;
}

/* Gives up what was saved while there was no repair to send. */
void rate_limit_wake(rate_limit *limit, int64_t now_ns);

void rate_limit_add_source(rate_limit *limit, const mcfec_sender_config *config, size_t bytes,
                           int64_t now_ns);
void rate_limit_add_repair(rate_limit *limit, const mcfec_sender_config *config, size_t bytes,
                           int64_t now_ns);

/* The earliest time for a repair packet of this length. */
int64_t rate_limit_due_ns(const rate_limit *limit, const mcfec_sender_config *config, size_t bytes,
                          int64_t now_ns);

/* The bytes that source packets have left free of a PDU that has yet to begin; or 0. */
int64_t rate_limit_rest_of_pdu(const rate_limit *limit, const mcfec_sender_config *config,
                               int64_t now_ns);

/* When the PDU with the first free byte begins. */
int64_t rate_limit_pdu_ns(const rate_limit *limit, const mcfec_sender_config *config);

/* The bytes that a packet of this length would leave free of its last PDU, if it were sent now. */
int64_t rate_limit_rest_after(const rate_limit *limit, const mcfec_sender_config *config,
                              size_t bytes, int64_t now_ns);

/* The bit/s left for repair beside this much media. */
double rate_limit_spare(const mcfec_sender_config *config, double media_bitrate);
