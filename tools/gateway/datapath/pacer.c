/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "gateway/datapath/pacer.h"

#include "util/rtcp.h"

enum {
    SLOTS = 32,
    /* What a talker's first packets wait for, so that later ones find no period short. */
    JITTER_MS = 40,
    /* A share that is not full waits so many periods more, in case the talker has not stopped. */
    PERIODS_TO_FILL = 2,
    MOST_WAIT_MS = 400,
    /* A queue that has stood for so long is no jitter, and will not go by itself. */
    STANDING_MS = 1000,
};

typedef struct Queue {
    Held slots[SLOTS];
    guint first, count;
} Queue;

struct Pacer {
    guint share; /* packets in a period */
    gint64 period_ns, now_ns;
    guint chosen, to_take; /* for the latest period, and what is left of that */
    guint in_block;        /* packets that the sender has towards its next two shares */
    gint64 behind_ns;      /* for how long voice has waited a period more than it need */
    guint to_catch_up;     /* packets past the latest period's share */
    Queue voice, aside;
};

Pacer *pacer_new(guint period_ms)
{
    Pacer *pacer = g_new0(Pacer, 1);

    pacer->share = period_ms / PACER_FRAME_MS;
    pacer->period_ns = period_ms * MCFEC_MS;
    return pacer;
}

void pacer_free(Pacer *pacer)
{
    g_free(pacer);
}

/* RTCP and floor control (RFC 5761 clause 4) would each delay all later voice by a frame. */
gboolean pacer_add(Pacer *pacer, guint8 flow, const McfecDatagram *d, gint64 now_ns)
{
    const gboolean is_rtcp = d->bytes > 1 && is_rtcp_type(d->payload[1]);
    Queue *queue = is_rtcp ? &pacer->aside : &pacer->voice;
    Held *held = &queue->slots[(queue->first + queue->count) % SLOTS];

    if (queue->count == SLOTS || d->bytes + MCFEC_MAX_TRAILER_BYTES > sizeof(held->payload))
        return FALSE;
    queue->count++;
    held->arrived_ns = now_ns;
    held->flow = flow;
    held->datagram = *d;
    held->datagram.payload = memcpy(held->payload, d->payload, d->bytes);
    return TRUE;
}

static gint64 waited_ns(const Pacer *pacer, const Queue *queue)
{
    return queue->count ? pacer->now_ns - queue->slots[queue->first].arrived_ns : 0;
}

/* By whole shares, so that blocks still end with periods. */
static void plan_catching_up(Pacer *pacer, gint64 start_ns)
{
    const gint64 periods = (waited_ns(pacer, &pacer->voice) - start_ns) / pacer->period_ns;

    pacer->behind_ns = periods > 0 ? pacer->behind_ns + pacer->period_ns : 0;
    pacer->to_catch_up = 0;
    if (pacer->behind_ns < STANDING_MS * MCFEC_MS)
        return;
    pacer->behind_ns = 0;
    pacer->to_catch_up = (guint)MIN(periods * pacer->share, pacer->voice.count - pacer->chosen);
}

void pacer_choose(Pacer *pacer, gint64 now_ns)
{
    const gint64 start_ns = pacer->period_ns + (JITTER_MS - PACER_FRAME_MS) * MCFEC_MS;
    const gboolean is_full = pacer->voice.count >= pacer->share;
    const gboolean is_flowing = pacer->chosen == pacer->share;
    const gint64 wait_ns = !is_full     ? start_ns + PERIODS_TO_FILL * pacer->period_ns
                           : is_flowing ? 0
                                        : start_ns;

    pacer->now_ns = now_ns;
    /* The sender keeps a block open through one silent period, and no more. So a second share that
     * is not full would put the repair off to a fourth period, and goes in the next block. */
    if (!pacer->chosen)
        pacer->in_block = 0;

    const gboolean is_due =
        waited_ns(pacer, &pacer->voice) >= wait_ns && (is_full || !pacer->in_block);
    pacer->chosen = is_due ? MIN(pacer->voice.count, pacer->share) : 0;
    pacer->to_take = pacer->chosen;
    plan_catching_up(pacer, start_ns);
}

static Held *pop(Queue *queue)
{
    Held *held = &queue->slots[queue->first];

    queue->first = (queue->first + 1) % SLOTS;
    queue->count--;
    return held;
}

static Held *pop_voice(Pacer *pacer)
{
    pacer->in_block = (pacer->in_block + 1) % (2 * pacer->share);
    return pop(&pacer->voice);
}

Release pacer_take(Pacer *pacer, Held **held)
{
    if (pacer->aside.count && (!pacer->in_block || pacer->now_ns == MCFEC_NEVER)) {
        *held = pop(&pacer->aside);
        return RELEASE_ASIDE;
    }
    if (pacer->to_take) {
        pacer->to_take--;
        *held = pop_voice(pacer);
        return RELEASE_VOICE;
    }
    if (pacer->to_catch_up || waited_ns(pacer, &pacer->voice) > MOST_WAIT_MS * MCFEC_MS) {
        pacer->to_catch_up -= pacer->to_catch_up > 0;
        *held = pop_voice(pacer);
        return RELEASE_OVERDUE;
    }
    return RELEASE_NONE;
}
