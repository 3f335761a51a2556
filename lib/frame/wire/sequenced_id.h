/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The Raptor codes on a single sequenced flow: RFC 6681 clause 8, with repair in RTP by RFC 6682.
 * Every packet of a block takes as many symbols as a repair packet has, and every block is padded
 * with zero symbols to Kmax, where its repair's ESIs begin. */
#pragma once

#include "frame/wire/adui.h"
#include "util/rtp.h"

enum {
    SEQUENCED_ID_A_BYTES = 6,
    SEQUENCED_ID_B_BYTES = 7,
    /* With its padding. That is the greatest Kmax with symbols that fit Ethernet. */
    SEQUENCED_MAX_BLOCK_BYTES = 18 << 20,
};

typedef struct sequenced_id {
    uint16_t first;   /* the sequence number of the block's first packet */
    unsigned symbols; /* in the block, before padding */
    unsigned esi;
} sequenced_id;

/* Format B is not for Raptor, and is the only one that gst-plugins-rs knows for RaptorQ. */
static inline size_t sequenced_id_bytes(mcfec_scheme scheme)
{
    return scheme == MCFEC_RAPTORQ ? SEQUENCED_ID_B_BYTES : SEQUENCED_ID_A_BYTES;
}

static inline size_t sequenced_header_bytes(mcfec_scheme scheme)
{
    return RTP_HEADER_BYTES + sequenced_id_bytes(scheme);
}

static inline unsigned sequenced_kmax(mcfec_scheme scheme, unsigned configured)
{
    return configured ? configured : MCFEC_DEFAULT_KMAX(scheme);
}

static inline void sequenced_write_id(uint8_t *to, size_t id_bytes, sequenced_id id)
{
    write_be(to, 4, (uint32_t)id.first << 16 | id.symbols);
    write_be(to + 4, (unsigned)id_bytes - 4, id.esi);
}

static inline sequenced_id sequenced_read_id(const uint8_t *from, size_t id_bytes)
{
    return (sequenced_id){ (uint16_t)read_be(from, 2), read_be(from + 2, 2),
                           read_be(from + 4, (unsigned)id_bytes - 4) };
}

/* The length leaves out the fixed RTP header, though that is there (clause 8.2.4). */
static inline void sequenced_write_adui(uint8_t *adui, size_t bytes, const mcfec_packet *packet)
{
    adui_write_flat(adui, bytes, packet);
    write_be(adui + 1, 2, (uint32_t)(packet->bytes - RTP_HEADER_BYTES));
}

/* Returns false unless it holds an RTP packet, and then only zeros. */
static inline bool sequenced_parse_adui(const uint8_t *adui, size_t bytes, mcfec_packet *packet)
{
    const size_t length = adui_packet_bytes(adui) + RTP_HEADER_BYTES,
                 used = ADUI_HEADER_BYTES + length;

    *packet = (mcfec_packet){
        .data = adui + ADUI_HEADER_BYTES, .bytes = length, .flow = adui[0], .recovered = true
    };
    return length <= MCFEC_MAX_PACKET_BYTES && used <= bytes &&
           rtp_is_packet(packet->data, length) && all_zero(adui + used, bytes - used);
}
