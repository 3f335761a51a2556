/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "frame/receive/rtp_streams.h"

#include "util/random.h"

#include <stdlib.h>

enum {
    MAX_STREAMS = 512,
    REVIEWS_PER_BUDGET = 16,
};

typedef struct rtp_stream {
    stream base;
    delivery order;
} rtp_stream;

static rtp_stream **list_of(const rtp_streams *all)
{
    return (rtp_stream **)all->list.data;
}

static void remove_last(rtp_streams *all)
{
    rtp_stream *s = list_of(all)[--all->count];

    stream_count_losses(&s->base, MCFEC_NEVER);
    for (mcfec_packet packet; delivery_pull(&s->order, MCFEC_NEVER, &packet);)
        delivery_add_stray(&all->receiver->queue, &packet);
    delivery_release(&s->order);
    stream_release(&s->base);
    free(s);
}

void rtp_streams_flush(rtp_streams *all)
{
    while (all->count)
        remove_last(all);
    all->review_ns = 0;
}

void rtp_streams_release(rtp_streams *all)
{
    rtp_streams_flush(all);
    buffer_release(&all->list);
}

static bool append(rtp_streams *all, const mcfec_packet *packet)
{
    static const numbering sequence_numbers = { .bits = 16, .unit = 1, .min_jump = 1024 };
    mcfec_receiver *r = all->receiver;

    if (all->count == MAX_STREAMS)
        remove_last(all);

    rtp_stream *s =
        buffer_reserve(&all->list, (all->count + 1) * sizeof(s)) ? malloc(sizeof(*s)) : NULL;
    if (!s)
        return false;
    delivery_init(&s->order, &r->held, r->config.latency_ns);
    stream_init(&s->base, r, &sequence_numbers, r->config.ordered ? &s->order : &r->queue);
    s->base.flow = packet->flow;
    s->base.ssrc = rtp_ssrc(packet->data);
    s->base.first_number = (uint32_t)random_bits(s->base.ssrc, packet->flow);
    list_of(all)[all->count++] = s;
    return true;
}

stream *rtp_streams_obtain(rtp_streams *all, const mcfec_packet *packet)
{
    size_t i = 0;

    while (i < all->count && (rtp_streams_at(all, i)->ssrc != rtp_ssrc(packet->data) ||
                              rtp_streams_at(all, i)->flow != packet->flow))
        i++;
    if (i == all->count && !append(all, packet))
        return NULL;
    i = i < all->count ? i : all->count - 1;

    rtp_stream *s = list_of(all)[i];
    if (i)
        memmove(list_of(all) + 1, list_of(all), i * sizeof(s));
    list_of(all)[0] = s;
    s->base.used_ns = all->receiver->now_ns;
    return &s->base;
}

int64_t rtp_streams_next_ns(const rtp_streams *all)
{
    int64_t next_ns = delivery_next_ns(&all->receiver->queue);

    for (size_t i = 0; all->receiver->config.ordered && i < all->count; i++)
        next_ns = min64(next_ns, delivery_next_ns(&list_of(all)[i]->order));
    return next_ns;
}

/* A stream is kept for as long as its fingerprints are. The latest is kept through any silence. */
static void review(rtp_streams *all, int64_t now_ns)
{
    const mcfec_receiver *r = all->receiver;

    for (size_t i = 0; i < all->count; i++)
        stream_count_losses(rtp_streams_at(all, i), now_ns);
    while (all->count > 1 &&
           r->now_ns - list_of(all)[all->count - 1]->base.used_ns > r->delivered.kept_ms * MCFEC_MS)
        remove_last(all);
    all->review_ns = r->now_ns + r->config.latency_ns / REVIEWS_PER_BUDGET;
}

bool rtp_streams_pull(rtp_streams *all, int64_t now_ns, mcfec_packet *packet)
{
    if (now_ns >= all->review_ns)
        review(all, now_ns);
    else if (all->count)
        stream_count_losses(rtp_streams_at(all, 0), now_ns);

    bool pulled = delivery_pull(&all->receiver->queue, now_ns, packet);
    for (size_t i = all->receiver->config.ordered ? all->count : 0; !pulled && i-- > 0;)
        pulled = delivery_pull(&list_of(all)[i]->order, now_ns, packet);
    return pulled;
}
