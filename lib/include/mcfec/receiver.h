/* SPDX-License-Identifier: LGPL-2.1-or-later */
#ifndef MCFEC_RECEIVER_H
#define MCFEC_RECEIVER_H

#include <mcfec/common.h>

/**
 * SECTION:receiver
 * @title: Receiver
 * @short_description: Recover lost packets
 * @include: mcfec/receiver.h
 *
 * The receiving side of FECFRAME (RFC 6363), for every scheme.
 *
 * Push each packet as it arrives, then pull until there is nothing more. Pull at
 * mcfec_receiver_next_ns() too: an ordered receiver needs that, and Reed-Solomon's first recoveries
 * come sooner.
 */

typedef struct mcfec_receiver mcfec_receiver;

/**
 * mcfec_receiver_config:
 * @scheme: The code.
 * @symbol_bytes: A first guess, or for Reed-Solomon an upper bound.
 * @latency_ns: The budget: a packet recovered later than this is not delivered. With
 *     %MCFEC_FRAMING_INBAND it holds only until repair tells the sender's.
 * @ordered: Hold packets behind a gap, for at most the budget. With MCFEC_FRAMING_RTP the order is
 *     that of each SSRC's sequence numbers.
 * @system_symbols: RLC: give up a missing symbol once it is this far back, or 0 to keep it while it
 *     may help.
 * @framing: The sender's framing.
 * @kmax: For the Raptor codes with %MCFEC_FRAMING_RTP: a first guess at Kmax, or 0 for the sender's
 *     default.
 * @repair_is_bare: Likewise: repair has no RTP header.
 * @repair_has_format_a: Likewise: RaptorQ's payload ID has an ESI of 16 bits, and not 24.
 * @passes_doubtful: When a lost packet was due can only be inferred, so the budget costs some that
 *     were in time. With this, those that may be up to half a budget late are delivered too, for a
 *     jitterbuffer to judge.
 * @repair_window_ns: The sender's, if that is longer than the budget. Packets are then recovered
 *     for this long, for a caller that can wait for them. An ordered receiver has no use for it.
 * @memory_limit_bytes: The most that any packets can make it hold, with the source packets that it
 *     has yet to give back: from 8 MiB to 256 MiB, or 0 for the latter. Near the limit it recovers
 *     less. Allow 4 MiB for each Mbit/s of media and half second of budget.
 */
typedef struct mcfec_receiver_config {
    mcfec_scheme scheme;
    unsigned int symbol_bytes;
    int64_t latency_ns;
    bool ordered;
    unsigned int system_symbols;

    mcfec_framing framing;
    unsigned int kmax;
    bool repair_is_bare;
    bool repair_has_format_a;

    bool passes_doubtful;

    /*< private >*/
    uint8_t reserved_flags[5]; /* must be zero */

    /*< public >*/
    int64_t repair_window_ns;
    uint32_t memory_limit_bytes;

    /*< private >*/
    uint8_t reserved[4]; /* must be zero */
} mcfec_receiver_config;

/**
 * mcfec_receiver_stats:
 * @received: Source packets that arrived and were accepted.
 * @recovered: Source packets rebuilt in time.
 * @late: Rebuilt past the budget or, if ordered, arrived after their turn.
 * @duplicate: Packets that came a second time.
 * @invalid: Packets that were malformed, or that solved to nonsense.
 * @repair: Repair packets that arrived.
 * @restarts: Times the sender's numbering was picked up anew.
 * @size_mismatches: Lengths or numbers that fit no symbol size. Either the two ends are configured
 *     differently, or packets are damaged.
 * @code_mismatches: Impossible solutions and contradicting equations, which have the same causes.
 * @symbol_bytes: What the sender's size is taken to be now.
 * @overtaken: Duplicates that are the first arrival of a packet which was rebuilt. So it was never
 *     lost: its repair only came sooner.
 * @unprotected: With MCFEC_FRAMING_RTP, received packets that are not RTP.
 * @lost: Source packets that were still missing a budget after the gap was seen. With
 *     MCFEC_FRAMING_RTP they are counted by their sequence numbers. Trailers number symbols and
 *     blocks, and not packets, so with those it is an estimate.
 * @repaired: True recoveries: `recovered` less `overtaken`. It falls by one when a packet that was
 *     rebuilt arrives after all.
 * @latency_ns: The budget in use.
 */
typedef struct mcfec_receiver_stats {
    uint64_t received;
    uint64_t recovered;
    uint64_t late;
    uint64_t duplicate;
    uint64_t invalid;
    uint64_t repair;
    uint64_t restarts;

    uint64_t size_mismatches;
    uint64_t code_mismatches;

    uint64_t symbol_bytes;
    uint64_t overtaken;
    uint64_t unprotected;

    uint64_t lost;
    uint64_t repaired;

    int64_t latency_ns;
} mcfec_receiver_stats;

/**
 * mcfec_receiver_config_init:
 * @config: Gets the defaults.
 * @scheme: A code.
 *
 * Always start from these. They match the sender's.
 */
MCFEC_API void mcfec_receiver_config_init(mcfec_receiver_config *config, mcfec_scheme scheme);

/**
 * mcfec_receiver_config_init_inband:
 * @config: Gets the settings of the element mcfecdec, which suit any in-band sender.
 */
MCFEC_API void mcfec_receiver_config_init_inband(mcfec_receiver_config *config);

/**
 * mcfec_receiver_config_check:
 * @config: The settings.
 *
 * Returns: %NULL, or a static sentence that says what is wrong.
 */
MCFEC_API const char *mcfec_receiver_config_check(const mcfec_receiver_config *config);

/**
 * mcfec_receiver_new:
 * @config: The settings.
 *
 * Returns: A receiver, or %NULL if the settings are wrong or memory is short.
 */
MCFEC_API mcfec_receiver *mcfec_receiver_new(const mcfec_receiver_config *config);

/**
 * mcfec_receiver_free:
 * @receiver: A receiver, or %NULL.
 *
 * To get back the tags that it still holds, first pull with %MCFEC_NEVER.
 */
MCFEC_API void mcfec_receiver_free(mcfec_receiver *receiver);

/**
 * mcfec_receiver_push_source:
 * @receiver: A receiver.
 * @flow: The flow's ID.
 * @data: A source packet, trailer included.
 * @bytes: Its length.
 * @now_ns: The time.
 * @tag: Anything of the caller's.
 *
 * A pull yields this same data pointer and tag, and the length without the trailer. If the packet
 * has an in-band header, the pointer is past that. The data is not copied, so keep it unchanged
 * until then. That is the next pull or, if the receiver is ordered, one up to a budget later.
 *
 * Returns: %MCFEC_OK, or else why the packet is dropped. Its data is then free at once.
 */
MCFEC_API mcfec_status mcfec_receiver_push_source(mcfec_receiver *receiver, uint8_t flow,
                                                  const uint8_t *data, size_t bytes, int64_t now_ns,
                                                  void *tag);

/**
 * mcfec_receiver_push_repair:
 * @receiver: A receiver.
 * @data: A repair packet, which stays the caller's.
 * @bytes: Its length.
 * @now_ns: The time.
 *
 * Returns: %MCFEC_OK, or else why the packet is dropped.
 */
MCFEC_API mcfec_status mcfec_receiver_push_repair(mcfec_receiver *receiver, const uint8_t *data,
                                                  size_t bytes, int64_t now_ns);

/**
 * mcfec_inband_is_repair:
 * @data: A packet from a sender with %MCFEC_FRAMING_INBAND.
 * @bytes: Its length.
 *
 * Returns: Whether it is for mcfec_receiver_push_repair(). Any other is a source packet of flow 0.
 */
MCFEC_API bool mcfec_inband_is_repair(const uint8_t *data, size_t bytes);

/**
 * mcfec_receiver_pull:
 * @receiver: A receiver.
 * @now_ns: The time.
 * @packet: Gets the next source packet. Its time is when it arrived, or for a recovered one the
 *     earliest that it could have. Recovered data lasts until the next call.
 *
 * Returns: Whether there was a packet.
 */
MCFEC_API bool mcfec_receiver_pull(mcfec_receiver *receiver, int64_t now_ns, mcfec_packet *packet);

/**
 * mcfec_receiver_next_ns:
 * @receiver: A receiver.
 *
 * Returns: When to pull next, or %MCFEC_NEVER.
 */
MCFEC_API int64_t mcfec_receiver_next_ns(const mcfec_receiver *receiver);

/**
 * mcfec_receiver_flush:
 * @receiver: A receiver.
 *
 * Forgets the stream and lets time start over. Held packets can be pulled at once.
 */
MCFEC_API void mcfec_receiver_flush(mcfec_receiver *receiver);

/**
 * mcfec_logger:
 * @cookie: What the logger was set with.
 * @line: A line of text.
 */
typedef void mcfec_logger(void *cookie, const char *line);

/**
 * mcfec_receiver_set_logger:
 * @receiver: A receiver.
 * @logger: Takes the lines. %NULL, the default, costs nothing.
 * @cookie: For @logger.
 *
 * Has a line of text written for each recovery, loss, restart and change of symbol size, from
 * within the receiver's other functions. The words may change between releases.
 */
MCFEC_API void mcfec_receiver_set_logger(mcfec_receiver *receiver, mcfec_logger *logger,
                                         void *cookie);

/**
 * mcfec_receiver_get_stats:
 * @receiver: A receiver.
 *
 * Returns: Its own counters, which stay current for its life.
 */
MCFEC_API const mcfec_receiver_stats *mcfec_receiver_get_stats(const mcfec_receiver *receiver);

#endif
