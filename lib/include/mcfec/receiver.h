/* The receiving side of FECFRAME (RFC 6363), for every scheme.
 *
 * Push each packet as it arrives, then pull until there is nothing more. Pull at
 * mcfec_receiver_next_ns() too: an ordered receiver needs that, and Reed-Solomon's first recoveries
 * come sooner.
 *
 * SPDX-License-Identifier: LGPL-2.1-or-later */
#ifndef MCFEC_RECEIVER_H
#define MCFEC_RECEIVER_H

#include <mcfec/common.h>

typedef struct mcfec_receiver mcfec_receiver;

typedef struct mcfec_receiver_config {
    mcfec_scheme scheme;
    unsigned symbol_bytes; /* a first guess, or for Reed-Solomon an upper bound */
    int64_t latency_ns;    /* the budget: a packet recovered later than this is not delivered */
    /* Hold packets behind a gap, for at most the budget. With MCFEC_FRAMING_RTP the order is that
     * of each SSRC's sequence numbers. */
    bool ordered;
    /* RLC: give up a missing symbol once it is this far back, or 0 to keep it while it may help. */
    unsigned system_symbols;

    mcfec_framing framing;
    /* For the Raptor codes with MCFEC_FRAMING_RTP */
    unsigned kmax;            /* a first guess, or 0 for the sender's default */
    bool repair_is_bare;      /* it has no RTP header */
    bool repair_has_format_a; /* RaptorQ's payload ID has an ESI of 16 bits, and not 24 */

    /* When a lost packet was due can only be inferred, so the budget costs some that were in time.
     * With this, those that may be up to half a budget late are delivered too, for a jitterbuffer
     * to judge. */
    bool passes_doubtful;

    uint8_t reserved[21]; /* must be zero */
} mcfec_receiver_config;

typedef struct mcfec_receiver_stats {
    uint64_t received;  /* source packets that arrived and were accepted */
    uint64_t recovered; /* source packets rebuilt in time */
    uint64_t late;      /* rebuilt past the budget or, if ordered, arrived after their turn */
    uint64_t duplicate; /* packets that came a second time */
    uint64_t invalid;   /* packets that were malformed, or that solved to nonsense */
    uint64_t repair;    /* repair packets that arrived */
    uint64_t restarts;  /* times the sender's numbering was picked up anew */

    /* Signs that the two ends are configured differently, or that packets are damaged. */
    uint64_t size_mismatches; /* lengths or numbers that fit no symbol size */
    uint64_t code_mismatches; /* impossible solutions and contradicting equations */

    uint64_t symbol_bytes; /* what the sender's size is taken to be now */
    /* Duplicates that are the first arrival of a packet which was rebuilt. So it was never lost:
     * its repair only came sooner. */
    uint64_t overtaken;
    uint64_t unprotected; /* with MCFEC_FRAMING_RTP, received packets that are not RTP */

    /* Source packets that were still missing a budget after the gap was seen. With
     * MCFEC_FRAMING_RTP they are counted by their sequence numbers. Trailers number symbols and
     * blocks, and not packets, so with those it is an estimate. */
    uint64_t lost;
    /* True recoveries: `recovered` less `overtaken`. It falls by one when a packet that was rebuilt
     * arrives after all. */
    uint64_t repaired;
} mcfec_receiver_stats;

/* Fills in the defaults, which match the sender's. Always start from these. */
MCFEC_API void mcfec_receiver_config_init(mcfec_receiver_config *config, mcfec_scheme scheme);

/* Returns NULL, or a static sentence that says what is wrong. */
MCFEC_API const char *mcfec_receiver_config_check(const mcfec_receiver_config *config);

/* Returns NULL if the configuration is wrong or memory is short. */
MCFEC_API mcfec_receiver *mcfec_receiver_new(const mcfec_receiver_config *config);

/* To get back the tags that it still holds, first pull with MCFEC_NEVER. */
MCFEC_API void mcfec_receiver_free(mcfec_receiver *receiver);

/* Takes a source packet, trailer included. On MCFEC_OK a pull yields this same data pointer and
 * tag, and the length without the trailer. The data is not copied for that, so keep it unchanged
 * until a pull has yielded it. That is the next pull or, if ordered, one up to a budget later. Any
 * other status means that the packet is dropped, and its data is free at once. */
MCFEC_API mcfec_status mcfec_receiver_push_source(mcfec_receiver *receiver, uint8_t flow,
                                                  const uint8_t *data, size_t bytes, int64_t now_ns,
                                                  void *tag);

/* Takes a repair packet, which stays the caller's. */
MCFEC_API mcfec_status mcfec_receiver_push_repair(mcfec_receiver *receiver, const uint8_t *data,
                                                  size_t bytes, int64_t now_ns);

/* Yields the next source packet, or returns false. Its time is when it arrived, or for a recovered
 * one the earliest that it could have. Recovered data lasts until the next call. */
MCFEC_API bool mcfec_receiver_pull(mcfec_receiver *receiver, int64_t now_ns, mcfec_packet *packet);

/* When to pull next, or MCFEC_NEVER. */
MCFEC_API int64_t mcfec_receiver_next_ns(const mcfec_receiver *receiver);

/* Forgets the stream and lets time start over. Held packets can be pulled at once. */
MCFEC_API void mcfec_receiver_flush(mcfec_receiver *receiver);

typedef void mcfec_logger(void *cookie, const char *line);

/* Has a line of text written for each recovery, loss, restart and change of symbol size, from
 * within the calls above. The words may change between releases. NULL, the default, costs nothing.
 */
MCFEC_API void mcfec_receiver_set_logger(mcfec_receiver *receiver, mcfec_logger *logger,
                                         void *cookie);

/* The counters are the receiver's own, and stay current for its life. */
MCFEC_API const mcfec_receiver_stats *mcfec_receiver_get_stats(const mcfec_receiver *receiver);

#endif
