/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "sim/plan/window_model.h"

#include "util/util.h"

#include <stdlib.h>

static int64_t ready_at(const stream_layout *layout, int percent, int64_t source)
{
    if (layout->slotted)
        return ((100 * (source + 1) + percent - 1) / percent - 1) * layout->source_bytes;
    return source * layout->source_bytes * 100 / percent;
}

bool window_model_make(window_model *m, const recording *r, const stream_layout *layout,
                       int percent, int64_t budget_pdus)
{
    const int64_t bytes =
        r->pdus * r->pdu_bytes - max64(layout->source_bytes, layout->repair_bytes);
    const int64_t in_budget = budget_pdus * r->pdu_bytes * percent / 100 / layout->source_bytes;
    const size_t most_sources = (size_t)(bytes * percent / 100 / layout->source_bytes) + 4;
    int64_t since_loss = INT32_MAX, ready = ready_at(layout, percent, 0);

    *m = (window_model){
        .layout = *layout,
        .budget_pdus = budget_pdus,
        .pdus = r->pdus,
        .max_window =
            clamp64(2 * in_budget + 2, 1, MCFEC_MAX_WINDOW_SYMBOLS / layout->source_symbols),
        .losses = malloc(most_sources * sizeof(model_event)),
        .repairs = malloc(((size_t)(bytes / layout->repair_bytes) + 4) * sizeof(model_event)),
        .equations = malloc(most_sources * sizeof(int)),
    };
    if (!m->losses || !m->repairs || !m->equations) {
        window_model_release(m);
        return false;
    }
    for (int64_t at = 0, size; at <= bytes; at += size) {
        const bool is_source = ready <= at;

        size = is_source ? layout->source_bytes : layout->repair_bytes;

        const bool lost = recording_loses(r, at, size);
        if (is_source ? lost : !lost && since_loss < m->max_window) {
            const model_event event = { (at + size - 1) / r->pdu_bytes, m->sources,
                                        m->repair_count };

            *(is_source ? &m->losses[m->loss_count++] : &m->repairs[m->repair_count++]) = event;
        }
        if (is_source) {
            since_loss = lost ? 0 : since_loss + 1;
            ready = ready_at(layout, percent, ++m->sources);
        }
    }
    return true;
}

void window_model_release(window_model *m)
{
    free(m->losses);
    free(m->repairs);
    free(m->equations);
    *m = (window_model){ 0 };
}

/* Losses that are linked by the windows they share. An equation is filed under the oldest loss in
 * its window. The newest few losses are solved when those filed under them are as many as they. */
typedef struct episode {
    size_t first, end;
    size_t in_window;       /* the oldest loss that still is */
    int64_t lack, top_lack; /* of equations before that loss: now, and the most that it has been */
} episode;

static bool has_left(const model_event *loss, const model_event *repair, window_rule rule)
{
    return rule.packets ? repair->sources - loss->sources > rule.packets
                        : repair->pdu - loss->pdu > rule.age_pdus;
}

/* Returns the first of the losses that are solved, all up to the newest being so. */
static size_t solved_from(const window_model *m, const episode *e)
{
    size_t solved = e->end;
    int64_t lack = 0;

    for (size_t i = e->end; i-- > e->first;) {
        lack = max64(lack + m->layout.source_symbols - m->equations[i], 0);
        solved = lack ? solved : i;
    }
    return solved;
}

/* Returns the repair packet that solved the losses from `solved` on, or NULL if none did. */
static const model_event *play_episode(const window_model *m, episode *e, window_rule rule,
                                       size_t *solved)
{
    const int symbols = m->layout.source_symbols;

    for (size_t r = m->losses[e->first].repairs; r < m->repair_count; r++) {
        const model_event *repair = &m->repairs[r];

        while (e->end < m->loss_count && m->losses[e->end].repairs <= r)
            m->equations[e->end++] = 0;
        while (e->in_window < e->end && has_left(&m->losses[e->in_window], repair, rule)) {
            e->lack += symbols - m->equations[e->in_window++];
            e->top_lack = max64(e->top_lack, e->lack);
        }
        if (e->in_window == e->end)
            return NULL;
        m->equations[e->in_window] += m->layout.repair_symbols;
        if (e->lack + (int64_t)(e->end - e->in_window) * symbols - m->equations[e->in_window] >
            e->top_lack)
            continue;
        *solved = solved_from(m, e);
        return repair;
    }
    e->end = m->loss_count;
    return NULL;
}

loss_rate window_model_run(const window_model *m, window_rule rule, double give_up)
{
    loss_counter t = { .duration = m->pdus, .sent = (double)m->sources };

    for (size_t first = 0; first < m->loss_count && t.lost <= give_up * t.sent;) {
        episode e = { .first = first, .end = first, .in_window = first };
        size_t solved = 0;
        const model_event *by = play_episode(m, &e, rule, &solved);

        for (; first < e.end; first++) {
            const int64_t pdu = m->losses[first].pdu;

            /* At the very end there has been no time for repair. */
            if ((!by || first < solved || by->pdu - pdu > m->budget_pdus) &&
                pdu + m->budget_pdus < m->pdus)
                loss_counter_lose(&t, pdu, 1);
        }
    }
    return loss_counter_rate(&t);
}
