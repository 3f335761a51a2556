/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The jitter buffer's queue, on seeded streams with losses, delays, copies, strays and new talkers.
 */
#include "session/playout/reorder_queue.h"
#include "rig.h"

#define LATENCY_NS (480 * MCFEC_MS)
#define STEP_NS (10 * MCFEC_MS)

enum {
    PACKETS = 600,
    TALK_PACKETS = 200,
    CLOCK_RATE = 90000,
    STRAY = -1,
};

typedef struct Arrival {
    QueuedPacket packet;
    gint number; /* among all that were sent, or STRAY */
} Arrival;

static gint by_time(gconstpointer a, gconstpointer b)
{
    const gint64 lead_ns =
        ((const Arrival *)a)->packet.arrival_ns - ((const Arrival *)b)->packet.arrival_ns;

    return (lead_ns > 0) - (lead_ns < 0);
}

static gboolean happens(GRand *rand, gint percent)
{
    return g_rand_int_range(rand, 0, 100) < percent;
}

/* Each talker follows the last after a pause, with numbers and times of its own. */
static GArray *make_arrivals(GRand *rand, gboolean came[PACKETS])
{
    GArray *arrivals = g_array_new(FALSE, FALSE, sizeof(Arrival));
    QueuedPacket sent = { .clock_rate = CLOCK_RATE, .arrival_ns = GST_SECOND };

    for (gint n = 0; n < PACKETS; n++) {
        if (n % TALK_PACKETS == 0) {
            sent.ssrc++;
            sent.sequence = (guint16)g_rand_int(rand);
            sent.rtp_time = g_rand_int(rand);
            sent.arrival_ns += LATENCY_NS / 2;
        }
        sent.sequence++;
        sent.rtp_time += (guint32)(CLOCK_RATE * STEP_NS / GST_SECOND);
        sent.arrival_ns += STEP_NS;
        came[n] = !happens(rand, 5);
        for (gint copies = came[n] * (1 + happens(rand, 3)); copies > 0; copies--) {
            Arrival a = { sent, n };

            if (happens(rand, 20))
                a.packet.arrival_ns += g_rand_int_range(rand, 0, LATENCY_NS / 2);
            g_array_append_val(arrivals, a);
        }
        if (n % TALK_PACKETS == TALK_PACKETS / 2) {
            Arrival stray = { sent, STRAY };

            stray.packet.ssrc += 100 * g_rand_boolean(rand);
            stray.packet.sequence += g_rand_int_range(rand, 1000, 30000);
            g_array_append_val(arrivals, stray);
        }
    }
    g_array_sort(arrivals, by_time);
    return arrivals;
}

/* Lets time run to until_ns. What leaves must be the next packet that came, and in time. */
static void drain(ReorderQueue *q, gint64 now_ns, gint64 until_ns, const gboolean *came, gint *next)
{
    Departure out;

    for (gint64 wake_ns; now_ns <= until_ns && now_ns < G_MAXINT64; now_ns = wake_ns) {
        while (reorder_queue_pop(q, now_ns, &out, &wake_ns)) {
            g_autoptr(GstBuffer) buffer = out.packet.buffer;

            if (!buffer)
                continue;
            while (*next < PACKETS && !came[*next])
                ++*next;
            g_assert_cmpint((gint)GST_BUFFER_OFFSET(buffer), ==, *next);
            g_assert_cmpint(now_ns, <=, out.packet.arrival_ns + LATENCY_NS);
            ++*next;
        }
    }
}

static void all_that_comes_in_time_leaves_once_in_order(void)
{
    for (guint32 seed = 0; seed < (SANITIZED ? 30 : 300); seed++) {
        g_autoptr(GRand) rand = g_rand_new_with_seed(seed);
        gboolean came[PACKETS];
        g_autoptr(GArray) arrivals = make_arrivals(rand, came);
        ReorderQueue q = { .latency_ns = LATENCY_NS, .is_audio = seed & 1 };
        gint next = 0;

        for (guint i = 0; i < arrivals->len; i++) {
            Arrival *a = &g_array_index(arrivals, Arrival, i);

            a->packet.buffer = gst_buffer_new();
            GST_BUFFER_OFFSET(a->packet.buffer) = (guint64)a->number;
            reorder_queue_push(&q, a->packet);
            drain(&q, a->packet.arrival_ns,
                  i + 1 < arrivals->len ? a[1].packet.arrival_ns : G_MAXINT64, came, &next);
        }
        for (; next < PACKETS; next++)
            g_assert_false(came[next]);
        reorder_queue_clear(&q);
    }
}

/* The thread that plays may wake long after the first packet's time. */
static void a_step_is_seen_right_after_a_late_start(void)
{
    ReorderQueue q = { .latency_ns = LATENCY_NS, .is_audio = TRUE };
    Departure out = { 0 };
    gint64 wake_ns;

    for (guint16 n = 0; n <= 50; n++) {
        const gint64 now_ns = n * STEP_NS;

        reorder_queue_push(&q, (QueuedPacket){ gst_buffer_new(), 1, 900 * n + (n == 50) * 72000, n,
                                               CLOCK_RATE, .arrival_ns = now_ns });
        while (n >= 49 && reorder_queue_pop(&q, now_ns, &out, &wake_ns))
            gst_buffer_unref(out.packet.buffer);
    }
    g_assert_cmpint(out.packet.time_ns, ==, 50 * STEP_NS);
    reorder_queue_clear(&q);
}

int main(int argc, char **argv)
{
    rig_init(&argc, &argv);
    ADD_TEST(all_that_comes_in_time_leaves_once_in_order);
    ADD_TEST(a_step_is_seen_right_after_a_late_start);
    return rig_run();
}
