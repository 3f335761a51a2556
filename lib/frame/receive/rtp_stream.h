/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* One run of an SSRC's sequence numbers at a receiver, with a slot for each recent number. */
#pragma once

#include "frame/receive/receiver_core.h"
#include "frame/wire/rtp.h"

enum {
    MAX_STREAMS = 512
};

typedef enum slot_state {
    SLOT_MISSING,
    SLOT_TOO_LATE, /* missing, and counted as late */
    SLOT_RECEIVED,
    SLOT_RECOVERED,
} slot_state;

typedef struct ledger_slot {
    int64_t time_ns; /* when its packet came, or else a later one */
    buffer copy;     /* if it is kept, with room for a trailer */
    uint32_t print;
    uint16_t bytes;
    uint8_t state;
} ledger_slot;

typedef struct rtp_stream {
    uint8_t flow;
    uint32_t ssrc;
    ring slots;
    int64_t first, end; /* sequence numbers, unwrapped */
    int64_t fresh;      /* those before this have been given up, and have no copies */
    int64_t heard_ns;
    int64_t disputed_ns; /* when two packets last had one number */
    unsigned novel;      /* packets since one was a late copy */
    delivery order;
} rtp_stream;

/* What a receiver's streams share. */
typedef struct stream_pool {
    receiver_core *receiver;
    buffer spares; /* of buffers, for copies */
    size_t spare_count;
    size_t copy_bytes, slot_count; /* in all */
} stream_pool;

void stream_pool_release(stream_pool *pool);

/* For a stream that begins with this packet. Returns NULL if memory is short. */
rtp_stream *stream_new(stream_pool *pool, const mcfec_packet *packet);
void stream_free(stream_pool *pool, rtp_stream *s);

/* The number must be near. The slots of others may move. */
ledger_slot *stream_obtain_slot(stream_pool *pool, rtp_stream *s, int64_t sequence);

/* Notes a packet's arrival in its slot, and keeps a copy if there is room. */
void stream_keep(stream_pool *pool, const rtp_stream *s, int64_t sequence,
                 const mcfec_packet *packet);
void stream_drop_copy(stream_pool *pool, ledger_slot *slot);

static inline int64_t stream_unwrap(const rtp_stream *s, uint16_t sequence)
{
    return unwrap(sequence, 16, s->end);
}

/* Whether a packet with this number would be taken for one of the stream's. */
bool stream_is_near(const stream_pool *pool, const rtp_stream *s, uint16_t sequence);

/* Returns NULL if the number is outside the stream. */
static inline ledger_slot *stream_slot(const rtp_stream *s, int64_t sequence)
{
    return sequence >= s->first && sequence < s->end ? ring_at(&s->slots, sequence) : NULL;
}

static inline bool slot_is_delivered(const ledger_slot *slot)
{
    return slot->state >= SLOT_RECEIVED;
}
