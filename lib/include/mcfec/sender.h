/* SPDX-License-Identifier: LGPL-2.1-or-later */
#ifndef MCFEC_SENDER_H
#define MCFEC_SENDER_H

#include <mcfec/common.h>

/**
 * SECTION:sender
 * @title: Sender
 * @short_description: Protect packets
 * @include: mcfec/sender.h
 *
 * The sending side of FECFRAME (RFC 6363), for every scheme.
 *
 * For each packet: pull the repair that fell due before it, push it, send it with its trailer,
 * and pull again. When no packet comes, pull at mcfec_sender_next_ns().
 */

typedef struct mcfec_sender mcfec_sender;

/**
 * mcfec_block_mode:
 * @MCFEC_BLOCK_BEGINNING: Right after it.
 * @MCFEC_BLOCK_DURING: Spread over the next block.
 *
 * When a block's repair is sent (3GPP TR 26.881 annex A).
 */
typedef enum mcfec_block_mode {
    MCFEC_BLOCK_BEGINNING,
    MCFEC_BLOCK_DURING,
} mcfec_block_mode;

/**
 * mcfec_sender_config:
 * @scheme: The code. It cannot be configured anew.
 * @symbol_bytes: The symbol size, which cannot be configured anew. 0 is the scheme's default, for
 *     as long as the code can cover the budget with it. Any other is kept, unless @auto_symbol_size
 *     is set.
 * @latency_ns: The budget: how long after a packet its repair is of use.
 * @repair_delay_ns: The least time from a packet to repair for it; within the budget.
 * @code_rate: Source share of all symbols; unused while a bitrate is set.
 * @max_bitrate: bit/s of source and repair together, or 0.
 * @repair_bitrate: bit/s of repair, or 0.
 * @mtu_bytes: The largest UDP payload of a repair packet.
 * @bearer_bitrate: The bearer's bit/s, or 0 if that is not known. With it, the repair of RLC and of
 *     the Raptor codes waits until the bearer is free, and not in its queue. Raptor blocks then end
 *     with frames, unless they are of a set length. @max_bitrate takes its place.
 * @pdu_bytes: The bearer's PDU size, or 0. With the bearer's rate too, repair starts a PDU, on a
 *     grid from time 0, and a short repair packet fills the rest of a frame's last PDU.
 * @enabled: With false, repair stops and trailers stay.
 * @density: RLC: DT, 0 to 15.
 * @window_symbols: RLC: 0 follows the budget.
 * @block_mode: When a block's repair is sent.
 * @block_k: Source packets in a block; 0 follows the budget.
 * @block_n: Source and repair packets; 0 follows the rate.
 * @msp_ns: The scheduling period to align blocks and repair to, or 0.
 * @auto_symbol_size: RLC and the Raptor codes: symbols grow from @symbol_bytes with the
 *     traffic, and shrink back. It cannot be configured anew.
 * @auto_density: RLC: a wide window gets less than @density, which costs far less and repairs as
 *     much.
 * @repair_bitrate_is_net: @repair_bitrate leaves out IP and UDP headers, as b=TIAS does in SDP.
 * @unpadded_blocks: For RaptorQ with %MCFEC_FRAMING_RTP: code each block with its own length as K,
 *     as gst-plugins-rs does, and not with @kmax as the RFC says.
 * @repair_payload_type: The RTP payload type of repair, for the Raptor codes with
 *     %MCFEC_FRAMING_RTP, and for %MCFEC_FRAMING_INBAND.
 * @framing: The framing. It cannot be configured anew.
 * @kmax: The most symbols in a Raptor block. It cannot be configured anew. With no trailers every
 *     block is padded to it, and 0 is MCFEC_DEFAULT_KMAX(). With trailers 0 is 8191.
 * @burst_ns: RLC under a bitrate: repair is saved up for this long, and then made and sent
 *     together. That takes far less CPU where many streams share a cache. At most an eighth of the
 *     budget.
 * @repair_window_ns: RLC: repair covers a packet for this long, if that is longer than the budget.
 *     It is still timed for the budget. A receiver that waits gets back what would be lost, and any
 *     other does about as well as without it. See mcfec_sender_note_key_frame().
 * @repair_ssrc: For %MCFEC_FRAMING_INBAND: the SSRC of repair. Draw it at random for each sender,
 *     since that is how receivers tell senders apart. It cannot be configured anew.
 */
typedef struct mcfec_sender_config {
    mcfec_scheme scheme;
    unsigned int symbol_bytes;

    int64_t latency_ns;
    int64_t repair_delay_ns;
    double code_rate;
    uint64_t max_bitrate;
    uint64_t repair_bitrate;
    unsigned int mtu_bytes;
    uint64_t bearer_bitrate;
    unsigned int pdu_bytes;
    bool enabled;

    unsigned int density;
    unsigned int window_symbols;

    mcfec_block_mode block_mode;
    unsigned int block_k;
    unsigned int block_n;
    int64_t msp_ns;

    bool auto_symbol_size;
    bool auto_density;
    bool repair_bitrate_is_net;

    bool unpadded_blocks;
    uint8_t repair_payload_type;

    /*< private >*/
    uint8_t reserved_flags[3]; /* must be zero */

    /*< public >*/
    mcfec_framing framing;
    unsigned int kmax;

    int64_t burst_ns;
    int64_t repair_window_ns;
    uint32_t repair_ssrc;

    /*< private >*/
    uint32_t reserved[7]; /* must be zero */
} mcfec_sender_config;

/**
 * mcfec_sender_stats:
 * @symbol_bytes: The size in use, or for Reed-Solomon its upper bound.
 * @resizes: How often it has changed.
 * @cramped_blocks: Reed-Solomon blocks that were full long before their time was up, and so span
 *     little of a fade.
 * @unprotected: With MCFEC_FRAMING_RTP, packets that are not RTP, and for the Raptor codes those
 *     that are too long or not of the first flow.
 */
typedef struct mcfec_sender_stats {
    uint64_t symbol_bytes;
    uint64_t resizes;
    uint64_t cramped_blocks;
    uint64_t unprotected;
} mcfec_sender_stats;

/**
 * mcfec_sender_config_init:
 * @config: Gets the defaults.
 * @scheme: A code.
 *
 * Always start from these.
 */
MCFEC_API void mcfec_sender_config_init(mcfec_sender_config *config, mcfec_scheme scheme);

/**
 * mcfec_sender_config_init_inband:
 * @config: Gets the settings of the element mcfecenc.
 * @ssrc: A random number, for `repair_ssrc`.
 */
MCFEC_API void mcfec_sender_config_init_inband(mcfec_sender_config *config, uint32_t ssrc);

/**
 * mcfec_sender_config_check:
 * @config: The settings.
 *
 * Returns: %NULL, or a static sentence that says what is wrong.
 */
MCFEC_API const char *mcfec_sender_config_check(const mcfec_sender_config *config);

/**
 * mcfec_symbol_bytes_for:
 * @config: The settings.
 * @bitrate: The stream's bit/s.
 * @packet_bytes: The length of a full packet, or 0 if that is not known.
 *
 * For a session that must be described before it starts. At a low rate the size is the scheme's
 * default, and for Reed-Solomon it is a full packet's ADUI.
 *
 * Returns: The symbol size that suits the stream.
 */
MCFEC_API unsigned int mcfec_symbol_bytes_for(const mcfec_sender_config *config, uint64_t bitrate,
                                              size_t packet_bytes);

/**
 * mcfec_sender_new:
 * @config: The settings.
 *
 * Returns: A sender, or %NULL if the settings are wrong or memory is short.
 */
MCFEC_API mcfec_sender *mcfec_sender_new(const mcfec_sender_config *config);

/**
 * mcfec_sender_free:
 * @sender: A sender, or %NULL.
 */
MCFEC_API void mcfec_sender_free(mcfec_sender *sender);

/**
 * mcfec_sender_configure:
 * @sender: A sender.
 * @config: The settings.
 *
 * Changes a running sender.
 *
 * Returns: %MCFEC_OK, or %MCFEC_INVALID if nothing has changed.
 */
MCFEC_API mcfec_status mcfec_sender_configure(mcfec_sender *sender,
                                              const mcfec_sender_config *config);

/**
 * mcfec_sender_max_protected_bytes:
 * @sender: A sender.
 *
 * A longer packet is numbered like any other, but cannot be recovered.
 *
 * Returns: The longest packet that it can protect.
 */
MCFEC_API size_t mcfec_sender_max_protected_bytes(const mcfec_sender *sender);

/**
 * mcfec_sender_push:
 * @sender: A sender.
 * @flow: The flow's ID.
 * @data: A source packet, which stays the caller's.
 * @bytes: Its length.
 * @now_ns: The time.
 * @trailer: Gets the trailer to append to it.
 *
 * Protects a packet.
 *
 * Returns: The trailer's length, which may be 0; or %MCFEC_INVALID for a packet that is too long;
 * or %MCFEC_NO_MEMORY.
 */
MCFEC_API int mcfec_sender_push(mcfec_sender *sender, uint8_t flow, const uint8_t *data,
                                size_t bytes, int64_t now_ns,
                                uint8_t trailer[MCFEC_MAX_TRAILER_BYTES]);

/**
 * mcfec_sender_push_inband:
 * @sender: A sender with %MCFEC_FRAMING_INBAND.
 * @data: A source packet, which stays the caller's.
 * @bytes: Its length.
 * @now_ns: The time.
 * @header: Gets the header to put before it.
 *
 * Protects a packet, in the place of mcfec_sender_push(). Only one that is not RTP gets a header.
 *
 * Returns: The header's length, which may be 0; or an error, as mcfec_sender_push() does.
 */
MCFEC_API int mcfec_sender_push_inband(mcfec_sender *sender, const uint8_t *data, size_t bytes,
                                       int64_t now_ns, uint8_t header[MCFEC_INBAND_HEADER_BYTES]);

/**
 * mcfec_sender_note_key_frame:
 * @sender: A sender.
 * @time_ns: When the frame's first packet was pushed, or will be.
 *
 * Tells of a frame that needs none before it. Once that is due to be shown, a budget later, the
 * packets before it are of no use. A long repair window then lets go of them, so that their loss
 * does not keep newer ones from being solved. On a known bearer, a Raptor code begins a
 * block with the frame if it is told before the first packet. Otherwise this does nothing.
 */
MCFEC_API void mcfec_sender_note_key_frame(mcfec_sender *sender, int64_t time_ns);

/**
 * mcfec_sender_pull:
 * @sender: A sender.
 * @now_ns: The time.
 * @repair: Gets a repair packet, with the time at which it fell due. Its data lasts until the next
 *     call on this sender.
 *
 * Returns: Whether a packet was due.
 */
MCFEC_API bool mcfec_sender_pull(mcfec_sender *sender, int64_t now_ns, mcfec_packet *repair);

/**
 * mcfec_sender_next_ns:
 * @sender: A sender.
 *
 * Returns: When to pull next, or %MCFEC_NEVER.
 */
MCFEC_API int64_t mcfec_sender_next_ns(const mcfec_sender *sender);

/**
 * mcfec_sender_flush:
 * @sender: A sender.
 *
 * Drops pending repair and lets time start over. Numbering goes on, so receivers carry on.
 */
MCFEC_API void mcfec_sender_flush(mcfec_sender *sender);

/**
 * mcfec_sender_get_stats:
 * @sender: A sender.
 *
 * Returns: Its own counters, which stay current for its life.
 */
MCFEC_API const mcfec_sender_stats *mcfec_sender_get_stats(const mcfec_sender *sender);

#endif
