/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The sender's encoding window: which source symbols a repair symbol made now covers.
 *
 * A packet is "ripe" once repair-delay has passed, and leaves when repair for it could no longer
 * arrive in time. The automatic window is the packets in between.
 *
 * A long repair window also keeps packets that have left, as far as there is room, until a later
 * key frame is due. The schedule takes no account of those.
 *
 * Under a bitrate, a burst may bring more symbols than a window can have, faster than repair can
 * follow. The window then stays behind, until the packets in it have had their share of time. */
#pragma once

#include "frame/wire/adui.h"
#include "rlc/code.h"

#include <mcfec/sender.h>

typedef struct rlc_window {
    const mcfec_sender_config *config;
    unsigned symbol_bytes;
    ring symbols, packets;
    int64_t floor, end;         /* ESIs: no window begins before the first */
    int64_t oldest, ripe, head; /* packets: [oldest, ripe) are in, and [ripe, head) wait */
    int64_t kept;               /* packets: [kept, oldest) are only in a long window */
    int64_t key_frame_ns; /* of one that has been noted before its first packet, or MCFEC_NEVER */
    int64_t served, covered; /* packets: those before have had their share, and some repair */
    int64_t newest_ripe_ns;  /* when the newest ripe packet was sent */
} rlc_window;

void rlc_window_init(rlc_window *w, const mcfec_sender_config *config, unsigned symbol_bytes,
                     int64_t first_esi);
void rlc_window_release(rlc_window *w);

/* Empties it. The numbering goes on. */
void rlc_window_clear(rlc_window *w);

/* Stores a packet from ESI w->end on. Returns false if memory is short. */
bool rlc_window_add(rlc_window *w, const mcfec_packet *packet);

void rlc_window_note_key_frame(rlc_window *w, int64_t time_ns);

/* When the next packet ripens, or MCFEC_NEVER. */
int64_t rlc_window_ripens_ns(const rlc_window *w);

/* Lets that packet in, and returns how many symbols it has. */
int64_t rlc_window_ripen(rlc_window *w);

/* When the oldest packet will be too old. There must be one. */
int64_t rlc_window_expires_ns(const rlc_window *w);

/* How long a packet stays in, from ripening. */
int64_t rlc_window_span_ns(const rlc_window *w);

/* The last time at which repair is of use to any ripe packet. */
int64_t rlc_window_closes_ns(const rlc_window *w);

/* The symbols of the packets that are in: the window holds fewer if its size is the limit. */
int64_t rlc_window_recent_symbols(const rlc_window *w);

/* The most symbols that a window may have. */
int64_t rlc_window_limit(const rlc_window *w);

/* Sets the first and count of an equation for repair that is made now. The count is 0 if there is
 * nothing to protect. */
void rlc_window_cover(rlc_window *w, int64_t now_ns, rlc_equation *eq);
