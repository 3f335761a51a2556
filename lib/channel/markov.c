/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "channel/markov.h"

#include "channel/presets.h"
#include "util/random.h"
#include "util/util.h"

#include <string.h>

const mcfec_markov *mcfec_markov_preset(const char *name)
{
    for (size_t i = 0; i < sizeof(channel_presets) / sizeof(*channel_presets); i++)
        if (!strcmp(name, channel_presets[i].name))
            return &channel_presets[i].model;
    return NULL;
}

static bool is_probability(double x)
{
    return x >= 0 && x <= 1;
}

static bool is_valid(const mcfec_markov *model)
{
    return is_probability(model->p) && is_probability(model->q) &&
           is_probability(model->loss_good) && is_probability(model->loss_bad);
}

static void begin(markov_chain *chain, const mcfec_markov *model, int64_t step)
{
    chain->model = *model;
    chain->step = step;
    chain->bad = random_unit(chain->state_key, (uint64_t)step) * (model->p + model->q) < model->p;
}

static int64_t steps_of(const mcfec_leg *leg)
{
    return leg->duration_ns / MCFEC_MARKOV_STEP_NS;
}

bool markov_init(markov_chain *chain, const mcfec_channel_config *config)
{
    *chain = (markov_chain){ .legs = config->journey,
                             .leg_end = config->journey ? 0 : INT64_MAX,
                             .state_key = random_bits(config->seed, 0),
                             .loss_key = random_bits(config->seed, 1) };
    for (size_t i = 0; chain->legs && i < config->journey_legs; i++) {
        if (!is_valid(&chain->legs[i].markov) || steps_of(&chain->legs[i]) < 1 ||
            chain->journey_steps > MCFEC_MAX_TIME_NS / MCFEC_MARKOV_STEP_NS)
            return false;
        chain->journey_steps += steps_of(&chain->legs[i]);
    }
    begin(chain, &config->markov, 0);
    return is_valid(&config->markov) &&
           (chain->legs ? chain->journey_steps : !config->journey_legs);
}

/* A leg's first state is drawn anew, so that it does not depend on what was asked before. */
static void enter_leg(markov_chain *chain, int64_t step)
{
    const mcfec_leg *leg = chain->legs;
    int64_t start = step - step % chain->journey_steps;

    for (; start + steps_of(leg) <= step; leg++)
        start += steps_of(leg);
    begin(chain, &leg->markov, start);
    chain->leg_end = start + steps_of(leg);
}

/* Some draws lead to the same state from either state. Looking back for the latest of those makes
 * a jump of a thousand hours as cheap as a few steps. */
static bool is_bad_at(const markov_chain *chain, int64_t step)
{
    const mcfec_markov *m = &chain->model;
    bool flipped = false;

    /* A chain that never changes its state, or always does, has no such draw. */
    if (m->p == m->q && (m->p == 0 || m->p == 1))
        return chain->bad != (m->p == 1 && (step - chain->step) % 2);
    for (; step > chain->step; step--) {
        const double draw = random_unit(chain->state_key, (uint64_t)step);
        const bool bad_after_good = draw < m->p;
        const bool bad_after_bad = draw < 1 - m->q;

        if (bad_after_good == bad_after_bad)
            return bad_after_bad != flipped;
        flipped ^= bad_after_good;
    }
    return chain->bad != flipped;
}

bool markov_loses(markov_chain *chain, int64_t step, uint64_t pdu)
{
    if (step >= chain->leg_end)
        enter_leg(chain, step);
    if (step > chain->step) {
        chain->bad = is_bad_at(chain, step);
        chain->step = step;
    }
    return random_unit(chain->loss_key, pdu) <
           (chain->bad ? chain->model.loss_bad : chain->model.loss_good);
}
