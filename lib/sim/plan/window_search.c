/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "sim/plan/window_search.h"

#include "frame/defaults.h"
#include "util/util.h"

static bool try_window(const window_model *m, window_choice *best, int64_t packets, double give_up)
{
    const window_rule rule = { .packets = clamp64(packets, 1, m->max_window) };

    if (rule.packets == best->rule.packets)
        return false;

    const loss_rate loss = window_model_run(m, rule, fmin(give_up, best->loss.mean));
    if (loss.mean >= best->loss.mean || (loss.mean > give_up && best->rule.packets))
        return false;
    best->rule = rule;
    best->loss = loss;
    return true;
}

/* Loss against window has one broad dip, with small steps in it. */
static void tune(const window_model *m, window_choice *best, double in_budget, double give_up)
{
    static const double shares[] = { 0.8, 0.55, 1.05 };

    for (size_t i = 0; i < sizeof(shares) / sizeof(*shares); i++)
        try_window(m, best, llround(shares[i] * in_budget), give_up);
    for (int64_t step = max64(llround(in_budget / 8), 1); step && best->loss.mean <= give_up;
         step /= 2)
        while (try_window(m, best, best->rule.packets + step, give_up) ||
               try_window(m, best, best->rule.packets - step, give_up))
            if (step > 1)
                break;
}

window_choice window_search_at(const window_search *s, int percent, double give_up)
{
    const int64_t slots = s->budget_pdus * s->recording->pdu_bytes / s->layout.source_bytes;
    window_choice choice = { .percent = percent, .loss = { 2, 2, 2 } };
    window_model m;

    if (!window_model_make(&m, s->recording, &s->layout, percent, s->budget_pdus))
        return choice;
    if (s->policy == WINDOW_TUNED) {
        tune(&m, &choice, (double)(slots * percent) / 100, give_up);
    } else {
        choice.rule = s->policy == WINDOW_OF_TR
                          ? (window_rule){ .packets = max64(slots * percent / 100 * 3 / 4, 1),
                                           .system = s->tr_system }
                          : (window_rule){ .age_pdus = s->budget_pdus * RLC_SPAN_PERCENT / 100 };
        choice.loss = window_model_run(&m, choice.rule, give_up);
    }
    window_model_release(&m);
    return choice;
}

static bool meets(const window_search *s, window_choice choice)
{
    return (s->cautious ? choice.loss.high : choice.loss.mean) <= s->goal;
}

/* The highest rate that comes anywhere near the goal on a part of the recording. */
static int rough_percent(const window_search *s, int max_percent)
{
    recording part = *s->recording;
    window_search rough = *s;
    int low = s->min_percent, high = max_percent;

    part.pdus = min64(part.pdus, max64(part.pdus / 8, 100000));
    rough.recording = &part;
    while (low < high) {
        const int middle = (low + high + 1) / 2;

        if (window_search_at(&rough, middle, 3 * s->goal).loss.mean <= 1.4 * s->goal)
            low = middle;
        else
            high = middle - 1;
    }
    return low;
}

/* Loss does not rise with rate at every step, since windows are whole packets. So this climbs from
 * a rough guess until the goal is far off, and only then works down. */
window_choice window_search_best(const window_search *s, int max_percent)
{
    const int rough = rough_percent(s, max_percent);
    const double far_off = (s->policy == WINDOW_TUNED ? 1.3 : 2.5) * s->goal;
    window_choice best = { 0 };

    if (max_percent < s->min_percent)
        return best;
    for (int percent = rough; percent <= max_percent; percent++) {
        const window_choice choice = window_search_at(s, percent, 2 * far_off);

        if (meets(s, choice))
            best = choice;
        if (choice.loss.mean > far_off)
            break;
    }
    for (int percent = rough - 1; !best.percent && percent >= s->min_percent; percent--) {
        const window_choice choice = window_search_at(s, percent, 2 * s->goal);

        if (meets(s, choice))
            best = choice;
        /* The planner has seconds, and does not mind missing a step. */
        percent -= s->cautious && percent < rough - 3 ? (percent - s->min_percent) / 8 : 0;
    }
    return best;
}
