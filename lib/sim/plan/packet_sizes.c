/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "sim/plan/packet_sizes.h"

#include "frame/defaults.h"
#include "frame/wire/adui.h"
#include "frame/wire/block_id.h"
#include "frame/wire/rlc_id.h"

#include <math.h>

/* In times the least cost */
#define WORTH_TRYING 1.15

enum {
    /* Ethernet, less IPv6 and UDP */
    MOST_UDP_BYTES = 1452,
    LEAST_MTU_BYTES = 200,
    LEAST_SYMBOL_BYTES = 16,
    /* The work for each byte grows with the symbols in a budget. */
    EASY_SYMBOLS = 400,
    /* But hardly so in the Raptor codes, until a block can hold no more. */
    EASY_RAPTOR_SYMBOLS = 4000,
    SAMPLE_PACKETS = 2000,
};

size_t packet_sizes_list_mtus(size_t mtus[PACKET_SIZES_MAX_MTUS], unsigned pdu_bytes,
                              mcfec_framing framing, size_t added_bytes)
{
    const int64_t longest = MOST_UDP_BYTES -
                            (framing == MCFEC_FRAMING_TRAILER ? RLC_TRAILER_BYTES : 0) -
                            (int64_t)added_bytes;
    size_t count = 0;

    for (int64_t mtu = longest - MOST_UDP_BYTES - MCFEC_IP_UDP_BYTES + pdu_bytes;
         mtu <= longest && count < PACKET_SIZES_MAX_MTUS; mtu += pdu_bytes)
        if (mtu >= LEAST_MTU_BYTES)
            mtus[count++] = (size_t)mtu;
    if (count < PACKET_SIZES_MAX_MTUS && (!count || mtus[count - 1] < (size_t)longest * 3 / 4))
        mtus[count++] = (size_t)longest;
    return count;
}

unsigned packet_sizes_repair_header_bytes(const mcfec_sender_config *tx)
{
    return scheme_is_sliding(tx->scheme) ? rlc_overhead_bytes(tx->framing) : BLOCK_HEADER_BYTES;
}

typedef struct shape {
    unsigned bytes;
    double cost;
} shape;

static void keep_if_better(shape *best, size_t count, shape other)
{
    for (size_t i = 0; i < count; i++) {
        if (!best[i].bytes || other.cost < best[i].cost) {
            const shape worse = best[i];

            best[i] = other;
            other = worse;
        }
        if (!other.bytes)
            return;
    }
}

/* Symbols for each byte of media. */
static double symbol_share(const stream *s, unsigned symbol_bytes)
{
    const int64_t count = min64(s->count, SAMPLE_PACKETS);
    double symbols = 0, bytes = 0;

    for (int64_t i = 0; i < count; i++) {
        const size_t packet_bytes = stream_at(s, i * s->count / count).bytes;

        symbols += (double)adui_symbols(packet_bytes, symbol_bytes);
        bytes += (double)packet_bytes + MCFEC_IP_UDP_BYTES;
    }
    return symbols / bytes;
}

/* The two cheapest in bytes whose repair fits one PDU, the cheapest for two PDUs and for more, and
 * the cheapest in PDUs */
enum {
    ONE_PDU,
    TWO_PDUS = 2,
    MORE_PDUS,
    FULLEST,
};

/* Repair that ends short of a PDU's end takes a frame that follows at once off the grid. And a long
 * symbol fills the rest of a frame's last PDU less well. */
static double cost_on_full_bearer(unsigned symbol_bytes, int64_t bytes_into_pdu)
{
    return (bytes_into_pdu ? 1.04 : 1) + 0.02 * fmin(symbol_bytes / 40.0, 3);
}

static void rank(shape best[PACKET_SIZES_MAX_SYMBOLS], const stream *s,
                 const mcfec_sender_config *tx)
{
    const unsigned pdu_bytes = tx->pdu_bytes;
    const int64_t header_bytes = packet_sizes_repair_header_bytes(tx);
    const double budget_bytes = stream_bitrate(s) / 8 * (double)tx->latency_ns / SECOND_NS;
    const double easy_symbols = scheme_is_raptor(tx->scheme) ? EASY_RAPTOR_SYMBOLS : EASY_SYMBOLS;
    const int64_t room =
        min64((int64_t)pdu_bytes - MCFEC_IP_UDP_BYTES, ETHERNET_UDP_BYTES) - header_bytes;

    for (unsigned size = LEAST_SYMBOL_BYTES; size + header_bytes <= MOST_UDP_BYTES; size++) {
        const double share = symbol_share(s, size), load = share * budget_bytes / easy_symbols;
        const int64_t each = max64(room / size, 1),
                      bytes = each * size + MCFEC_IP_UDP_BYTES + header_bytes;
        const unsigned pdus = divide_up((uint64_t)bytes, pdu_bytes);
        const double weight =
            share / (double)each * (0.96 + 0.04 * pdus) * (1 + 0.01 * load * load);
        const shape own = { size, weight * (double)bytes };

        if (pdus == 1)
            keep_if_better(&best[ONE_PDU], TWO_PDUS, own);
        else if (10 * bytes >= 7 * pdus * pdu_bytes)
            keep_if_better(&best[pdus == 2 ? TWO_PDUS : MORE_PDUS], 1, own);
        keep_if_better(
            &best[FULLEST], 1,
            (shape){ size, weight * pdus *
                               (tx->repair_window_ns ? cost_on_full_bearer(size, bytes % pdu_bytes)
                                                     : 1) });
    }
}

size_t packet_sizes_list_symbols(unsigned sizes[PACKET_SIZES_MAX_SYMBOLS], const stream *s,
                                 const mcfec_sender_config *tx)
{
    shape best[PACKET_SIZES_MAX_SYMBOLS] = { 0 };
    double least = INFINITY;
    size_t count = 0;

    rank(best, s, tx);
    for (size_t i = 0; i < FULLEST; i++)
        least = best[i].bytes ? fmin(least, best[i].cost) : least;
    for (size_t i = 0; i < FULLEST; i++)
        if (best[i].bytes && best[i].bytes != best[FULLEST].bytes &&
            best[i].cost <= WORTH_TRYING * least)
            sizes[count++] = best[i].bytes;
    sizes[count++] = best[FULLEST].bytes;
    return count;
}
