/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* What an RLC receiver knows of recent symbols of one size: when each was due, and where packets
 * begin. It turns the decoder's solved symbols into packets. */
#pragma once

#include "frame/receive/receiver_core.h"
#include "frame/receive/rlc_backlog.h"
#include "rlc/decoder.h"

enum {
    RLC_LIKENESSES = 8
};

typedef struct rlc_history {
    mcfec_receiver *receiver;
    rlc_decoder decoder;
    rlc_backlog backlog;
    ring marks; /* one for each symbol that the decoder holds */
    int64_t most_symbols;
    buffer adui;
    int64_t origin;     /* the first ESI that anything is known of */
    int64_t floor;      /* ESIs before this have been forgotten */
    int64_t resumes_at; /* where the last packet ended that has been forgotten */
    int64_t started_ns;
    int64_t whole_ns;  /* when a window last had nothing missing, or an equation last agreed */
    unsigned evidence; /* for the size, since the last contradiction */
    unsigned weight;   /* of an agreement, with repair such as the latest */
    bool trusted;      /* that the size is right; until then, solved packets are kept back */
    /* Nothing on the wire says when a lost packet was due, so these bound it. */
    int64_t unsent_ns; /* when symbols past the end were last known to be still to come */
    int64_t furthest, furthest_ns; /* the end of the furthest packet received, and when it came */
    peak reach;                    /* the age of a window's first symbol */
    peak lag;                      /* the age of the first symbol after a window */
    int64_t placing_lag_ns;        /* the same, as the latest packet with no trailer showed it */
    extent window;                 /* the latest, */
    int64_t window_ns;             /* and when it came */
    /* Whether this sender's windows can be relied on to begin and end with a packet. */
    int64_t aligned_starts, last_start;
    bool starts_mislead, ends_mislead;
    uint64_t likenesses[RLC_LIKENESSES]; /* of the latest packet, by flow */
} rlc_history;

bool rlc_history_init(rlc_history *h, mcfec_receiver *receiver, unsigned symbol_bytes);
void rlc_history_release(rlc_history *h);

/* Forgets everything, and goes on from this ESI. */
void rlc_history_reset(rlc_history *h, int64_t esi);

/* Forgets the packets that came before this time, and all that only equations vouch for. */
void rlc_history_forget(rlc_history *h, int64_t before_ns);

/* As a reset, but keeps what another history has learnt of the sender's timing. */
void rlc_history_succeed(rlc_history *h, const rlc_history *other, int64_t esi);

static inline unsigned rlc_history_symbol_bytes(const rlc_history *h)
{
    return (unsigned)h->decoder.code.symbol_bytes;
}

typedef enum rlc_match {
    RLC_FREE,      /* no packet was received there */
    RLC_SAME,      /* this one was */
    RLC_OVERLAPS,  /* another that begins elsewhere was */
    RLC_CONFLICTS, /* another that begins at the same ESI was */
} rlc_match;

rlc_match rlc_history_match(rlc_history *h, const mcfec_packet *packet, extent place);

/* The start of a received packet, or INT64_MAX: the one that has this symbol, or the first that
 * begins at or after it. */
int64_t rlc_history_packet_over(const rlc_history *h, int64_t esi);
int64_t rlc_history_next_packet(const rlc_history *h, int64_t esi);
size_t rlc_history_packet_bytes(const rlc_history *h, int64_t first);

/* Adds the packets that another history received in this range, but for any that overlap its own.
 */
void rlc_history_copy(rlc_history *h, rlc_history *other, extent range);

/* Learns that a packet begins at this ESI, if the other history has one that ends there. */
void rlc_history_abut(rlc_history *h, const rlc_history *other, int64_t esi);

/* Delivers what was kept back. */
void rlc_history_trust(rlc_history *h);

/* When this symbol was first heard of, or its packet received. */
int64_t rlc_history_seen_ns(const rlc_history *h, int64_t esi);

/* Works on repair that has had to wait, as far as time allows. Returns as the next two do. */
bool rlc_history_catch_up(rlc_history *h);

/* Both take a packet of this sender's, deliver whatever it lets them recover, and return whether it
 * proves the size. With `check`, repair is worked out even if nothing is missing. */
bool rlc_history_add_source(rlc_history *h, const mcfec_packet *packet, extent place);
bool rlc_history_add_repair(rlc_history *h, rlc_equation eq, const uint8_t *symbols, size_t count,
                            bool check);
