/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "compare/gst_schemes.h"

#include "compare/gst_encoder.h"

#include <math.h>
#include <string.h>

/* A setting may pass the overhead by this much, since the steps between settings are coarse. */
#define OVERHEAD_ALLOWANCE 1.1
#define SEARCH_NS (120 * GST_SECOND)

typedef struct Waiting {
    const Parity *parity;
    gint64 arrival_ns;
} Waiting;

typedef struct Decoder {
    const guint *terms;
    gint64 budget_ns;
    Outcome *outcome;
    guint8 *is_known; /* even if too late */
    guint sent;
    GArray *waiting;
} Decoder;

static void solve(Decoder *d, gint64 now_ns)
{
    for (guint i = 0; i < d->waiting->len;) {
        const Waiting *w = &g_array_index(d->waiting, Waiting, i);
        const guint *terms = d->terms + w->parity->first_term;
        guint missing = 0, last = 0;

        for (guint t = 0; t < w->parity->terms; t++) {
            missing += !d->is_known[terms[t]];
            last = d->is_known[terms[t]] ? last : terms[t];
        }
        missing += missing == 1 && last >= d->sent; /* it is not lost, but still to come */
        if (missing == 1) {
            d->is_known[last] = TRUE;
            outcome_deliver(d->outcome, last, now_ns, d->budget_ns);
        }
        if (missing <= 1 || now_ns - w->arrival_ns > 4 * d->budget_ns)
            g_array_remove_index_fast(d->waiting, i);
        else
            i++;
        i = missing == 1 ? 0 : i;
    }
}

static Outcome *send_first(const Protection *p, const Conditions *c, guint count)
{
    mcfec_channel *channel = mcfec_channel_new(&c->channel);
    g_autoptr(GArray) waiting = g_array_new(FALSE, FALSE, sizeof(Waiting));
    g_autofree guint8 *is_known = g_new0(guint8, count);
    Decoder d = {
        (guint *)p->terms->data, c->latency_ns, outcome_new(count), is_known, 0, waiting
    };

    for (guint next_parity = 0; d.sent < count;) {
        const guint index = d.sent++;
        const ClipPacket *packet = clip_packet(p->clip, index);
        gint64 *due_ns = &d.outcome->due_ns[index];

        is_known[index] = outcome_send(d.outcome, channel, packet->bytes, packet->time_ns, due_ns);
        if (is_known[index])
            outcome_deliver(d.outcome, index, *due_ns, d.budget_ns);
        solve(&d, *due_ns);
        for (; next_parity < p->parities->len; next_parity++) {
            Waiting w = { &g_array_index(p->parities, Parity, next_parity), 0 };

            if (w.parity->after != index)
                break;
            if (!outcome_send(d.outcome, channel, w.parity->bytes, packet->time_ns, &w.arrival_ns))
                continue;
            g_array_append_val(waiting, w);
            solve(&d, w.arrival_ns);
        }
    }
    mcfec_channel_free(channel);
    return d.outcome;
}

Outcome *gst_schemes_send(const Protection *p, const Conditions *c)
{
    return send_first(p, c, p->clip->packets->len);
}

/* Lower is better. Of those within the overhead it is the loss, and ties go to the most repair. */
static double try_encoder(const Clip *clip, const Conditions *c, const char *encoder, guint count)
{
    g_auto(Protection) p = { .clip = clip };

    g_strlcpy(p.encoder, encoder, sizeof(p.encoder));
    if (!gst_schemes_encode(&p, count))
        return INFINITY;

    const double excess = protection_overhead(&p) - OVERHEAD_ALLOWANCE * c->overhead;
    if (excess > 0)
        return 1 + excess;

    g_autoptr(Outcome) d = send_first(&p, c, count);
    return outcome_loss(d, clip, CLIP_VIDEO) - 1e-9 * excess;
}

static void choose_encoder(Protection *p, const Conditions *c, const GPtrArray *encoders)
{
    const Clip *clip = p->clip;
    Conditions tuning = *c;
    double best_score = INFINITY;
    guint count = 0;

    tuning.channel.seed = ~c->channel.seed;
    while (count < clip->packets->len && clip_packet(clip, count)->time_ns < (gint64)SEARCH_NS)
        count++;
    for (guint i = 0; i < encoders->len; i++) {
        const double score = try_encoder(clip, &tuning, encoders->pdata[i], count);

        if (score < best_score)
            g_strlcpy(p->encoder, encoders->pdata[i], sizeof(p->encoder));
        best_score = MIN(score, best_score);
    }
}

static gboolean prepare_best(Protection *p, const Conditions *c, const GPtrArray *encoders)
{
    if (!*p->encoder)
        choose_encoder(p, c, encoders);
    if (!*p->encoder)
        return FALSE;
    g_strlcpy(p->settings, strchr(p->encoder, ' ') + 1, sizeof(p->settings));
    return gst_schemes_encode(p, p->clip->packets->len);
}

gboolean gst_schemes_prepare_ulpfec(Protection *p, const Conditions *c)
{
    g_autoptr(GPtrArray) encoders = g_ptr_array_new_with_free_func(g_free);

    for (int i = 0; i < 40; i++)
        g_ptr_array_add(encoders, g_strdup_printf("rtpulpfecenc pt=%d percentage=%d multipacket=%s",
                                                  ULPFEC_PAYLOAD_TYPE, 5 + i / 2 * 5,
                                                  i % 2 ? "true" : "false"));
    return prepare_best(p, c, encoders);
}

gboolean gst_schemes_prepare_smpte(Protection *p, const Conditions *c)
{
    static const int sizes[] = { 1, 2, 3, 4, 5, 6, 8, 10, 14, 20 };
    const size_t n = G_N_ELEMENTS(sizes);
    g_autoptr(GPtrArray) encoders = g_ptr_array_new_with_free_func(g_free);

    for (size_t i = 0; i < 2 * n * n; i++) {
        const int columns = sizes[i % n], rows = sizes[i / n % n], by_row = i >= n * n;
        const double share = 1.0 / rows + by_row * 1.0 / columns;

        /* Parity is as long as the longest packet, so it costs from once to thrice its share. */
        if (share <= MAX(OVERHEAD_ALLOWANCE * c->overhead, 0.05) &&
            3 * share >= MIN(c->overhead, 2))
            g_ptr_array_add(
                encoders, g_strdup_printf("rtpst2022-1-fecenc columns=%d rows=%d enable-row-fec=%s",
                                          columns, rows, by_row ? "true" : "false"));
    }
    return prepare_best(p, c, encoders);
}
