/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Baum-Welch: each round weighs every step by the chance that it was in the bad state. */
#include "sim/markov_fit.h"

#include <math.h>
#include <stdlib.h>

enum {
    MAX_ROUNDS = 150
};

typedef struct fitting {
    const fit_step *steps;
    size_t count;
    float *bad; /* the chance, given the steps up to that one */
} fitting;

static double ratio(double part, double whole)
{
    return whole > 0 ? fmin(fmax(part / whole, 1e-9), 1 - 1e-9) : 0.5;
}

/* The chances in one state that so many are all lost, and that they all arrive. */
typedef struct odds {
    double lost[UINT8_MAX + 1], kept[UINT8_MAX + 1];
} odds;

static odds odds_of(double loss)
{
    odds o;

    for (unsigned n = 0; n <= UINT8_MAX; n++) {
        o.lost[n] = pow(loss, n);
        o.kept[n] = pow(1 - loss, n);
    }
    return o;
}

static double chance_of(const odds *o, fit_step step)
{
    return o->lost[step.lost] * o->kept[step.sent - step.lost] + 1e-100;
}

/* Returns the log-likelihood of the model. */
static double filter(const fitting *f, const mcfec_markov *m)
{
    const odds if_good = odds_of(m->loss_good), if_bad = odds_of(m->loss_bad);
    double bad = m->p / (m->p + m->q), log_sum = 0, product = 1;

    for (size_t t = 0; t < f->count; t++) {
        const double joint = bad * chance_of(&if_bad, f->steps[t]);
        const double chance = joint + (1 - bad) * chance_of(&if_good, f->steps[t]);

        bad = joint / chance;
        f->bad[t] = (float)bad;
        bad = bad * (1 - m->q) + (1 - bad) * m->p;
        product *= chance;
        if (product < 1e-100) {
            log_sum += log(product);
            product = 1;
        }
    }
    return log_sum + log(product);
}

static mcfec_markov reestimate(const fitting *f, const mcfec_markov *m)
{
    double later = f->bad[f->count - 1];
    double bad_steps = 0, entered = 0, left = 0, lost_bad = 0, lost = 0, sent_bad = 0, sent = 0;

    for (size_t t = f->count - 1; t-- > 0;) {
        const double now = f->bad[t], next = now * (1 - m->q) + (1 - now) * m->p;
        const double to_bad = later / next, to_good = (1 - later) / (1 - next);

        entered += (1 - now) * m->p * to_bad;
        left += now * m->q * to_good;
        later = now * ((1 - m->q) * to_bad + m->q * to_good);
        bad_steps += later;
        lost_bad += later * f->steps[t].lost;
        lost += f->steps[t].lost;
        sent_bad += later * f->steps[t].sent;
        sent += f->steps[t].sent;
    }

    const double good_steps = (double)f->count - 1 - bad_steps;
    return (mcfec_markov){ ratio(entered, good_steps), ratio(left, bad_steps),
                           ratio(lost - lost_bad, sent - sent_bad), ratio(lost_bad, sent_bad) };
}

static void climb(markov_fit *fit, const fitting *f)
{
    const double mean = fit->mean_loss, entries = (double)fit->entries;
    const double independent = entries * (mean * log(mean) + (1 - mean) * log(1 - mean));
    mcfec_markov m = { mean / 3, 0.3, mean / 10, (1 + mean) / 2 };
    double likelihood = -INFINITY;

    for (int round = 0; round < MAX_ROUNDS; round++) {
        const double previous = likelihood;

        likelihood = filter(f, &m);
        if (likelihood - previous < 1e-3)
            break;
        m = reestimate(f, &m);
    }
    /* Three more parameters must earn their place (Schwarz's criterion). */
    fit->bursty = likelihood - independent > 1.5 * log(entries);
    if (fit->bursty)
        fit->model = m;
}

bool markov_fit_steps(markov_fit *fit, const fit_step *steps, size_t count)
{
    float *bad = malloc((count + 1) * sizeof(*bad));
    size_t sent = 0, lost = 0;

    if (!bad)
        return false;
    for (size_t t = 0; t < count; t++) {
        sent += steps[t].sent;
        lost += steps[t].lost;
    }

    const double mean = sent ? (double)lost / (double)sent : 0;
    *fit = (markov_fit){ { 0, 1, mean, mean }, sent, mean, false };
    if (lost > 0 && lost < sent)
        climb(fit, &(fitting){ steps, count, bad });
    free(bad);
    return true;
}

bool markov_fit_trace(markov_fit *fit, const uint8_t *trace, size_t length, unsigned per_step)
{
    const size_t count = length / per_step < FIT_MAX_STEPS ? length / per_step : FIT_MAX_STEPS;
    fit_step *steps = calloc(count + 1, sizeof(*steps));

    for (size_t i = 0; steps && i < count * per_step; i++) {
        steps[i / per_step].sent++;
        steps[i / per_step].lost += trace[i] != 0;
    }

    const bool fitted = steps && markov_fit_steps(fit, steps, count);
    free(steps);
    return fitted;
}
