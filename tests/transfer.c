/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "transfer.h"

typedef struct run {
    transfer *t;
    mcfec_sender *sender;
    mcfec_channel *channel;
    mcfec_receiver *receiver;
    bool *delivered;
    double media_bytes, wire_bytes;
    int64_t period;
    uint64_t period_work;
} run;

void transfer_init(transfer *t, const packet_list *list, mcfec_scheme scheme)
{
    *t = (transfer){ .list = list };
    mcfec_sender_config_init(&t->tx, scheme);
    t->tx.symbol_bytes = 0;
    t->tx.auto_density = true;
    mcfec_receiver_config_init(&t->rx, scheme);
    mcfec_channel_config_init(&t->channel);
}

void transfer_init_inband(transfer *t, const packet_list *list)
{
    transfer_init(t, list, MCFEC_RLC_GF256);
    mcfec_sender_config_init_inband(&t->tx, 1);
    mcfec_receiver_config_init_inband(&t->rx);
    t->rx.ordered = t->rx.passes_doubtful = false;
}

/* A received packet's bytes are gone by the time that an ordered receiver yields it, so its tag is
 * its flag. */
static void collect(run *r, int64_t now_ns)
{
    transfer *t = r->t;

    for (mcfec_packet p; mcfec_receiver_pull(r->receiver, now_ns, &p);) {
        const int64_t number = p.recovered ? packet_list_identify(t->list, p.data, p.bytes)
                                           : (bool *)p.tag - r->delivered;

        if (number < 0 || number >= (int64_t)t->sent || r->delivered[number]) {
            t->wrong++;
        } else if (now_ns == MCFEC_NEVER || t->rx.ordered ||
                   now_ns - packet_list_at(t->list, number).time_ns <= t->rx.latency_ns) {
            r->delivered[number] = true;
            t->lost_after--;
        }
    }
}

static void count_work(run *r, uint64_t work, int64_t now_ns)
{
    const int64_t period = now_ns / (10 * MCFEC_MS);

    r->period_work = work + (period == r->period ? r->period_work : 0);
    r->period = period;
    r->t->most_work = MAX(r->t->most_work, r->period_work);
}

/* `flag` is a source packet's, or NULL for repair. */
static void carry(run *r, const mcfec_packet *p, bool *flag)
{
    transfer *t = r->t;
    int64_t now_ns;

    r->wire_bytes += (double)p->bytes + MCFEC_IP_UDP_BYTES;
    if (mcfec_channel_send(r->channel, p->bytes, p->time_ns, &now_ns) != MCFEC_PASSED ||
        (now_ns >= t->fade_from_ns && now_ns < t->fade_to_ns)) {
        t->lost_before += flag != NULL;
        return;
    }

    const uint64_t work_before = t->work ? *t->work : 0;
    heap_charge(&t->receiver_heap);
    if (flag)
        mcfec_receiver_push_source(r->receiver, 0, p->data, p->bytes, now_ns, flag);
    else
        mcfec_receiver_push_repair(r->receiver, p->data, p->bytes, now_ns);
    collect(r, now_ns);
    heap_charge(&t->sender_heap);
    if (t->work)
        count_work(r, *t->work - work_before, now_ns);
}

static void carry_repair(run *r, int64_t until_ns)
{
    for (mcfec_packet p; mcfec_sender_pull(r->sender, until_ns, &p);) {
        r->t->least_density = MIN(r->t->least_density, p.data[2] >> 4U);
        carry(r, &p, NULL);
    }
}

static void carry_source(run *r, uint32_t number)
{
    static uint8_t data[MCFEC_MAX_PACKET_BYTES + MCFEC_MAX_TRAILER_BYTES];
    mcfec_packet p = { .data = data, .time_ns = packet_list_at(r->t->list, number).time_ns };

    carry_repair(r, p.time_ns);
    p.bytes = packet_list_write(r->t->list, number, data);
    r->media_bytes += (double)p.bytes + MCFEC_IP_UDP_BYTES;
    p.bytes += mcfec_sender_push(r->sender, 0, data, p.bytes, p.time_ns, data + p.bytes);
    carry(r, &p, &r->delivered[number]);
}

void transfer_run(transfer *t, int64_t duration_ns)
{
    const uint32_t count = packet_list_count(t->list, duration_ns);
    g_autofree bool *delivered = g_new0(bool, count + 1);
    run r = { .t = t, .channel = mcfec_channel_new(&t->channel), .delivered = delivered };

    t->sent = t->lost_after = count;
    t->lost_before = t->wrong = t->most_work = 0;
    t->least_density = G_MAXUINT;
    t->sender_heap = t->receiver_heap = (heap_use){ 0 };
    heap_charge(&t->receiver_heap);
    r.receiver = mcfec_receiver_new(&t->rx);
    heap_charge(&t->sender_heap);
    r.sender = mcfec_sender_new(&t->tx);
    g_assert_true(r.sender && r.receiver && r.channel);
    g_assert(delivered);
    for (uint32_t number = 0; number < count; number++)
        carry_source(&r, number);
    carry_repair(&r, MCFEC_NEVER);
    heap_charge(NULL);
    collect(&r, MCFEC_NEVER);
    t->overhead = r.wire_bytes / r.media_bytes - 1;
    t->sender = *mcfec_sender_get_stats(r.sender);
    t->receiver = *mcfec_receiver_get_stats(r.receiver);
    mcfec_sender_free(r.sender);
    mcfec_receiver_free(r.receiver);
    mcfec_channel_free(r.channel);
}
