/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "sim/radio/reception.h"

#include "util/random.h"
#include "util/util.h"

#include <stdlib.h>

/* So long that one instant says nothing of the next. */
#define SURVEY_STEP_PERIODS 1000.0

enum {
    SURVEY_INSTANTS = 4000,
    /* Effective SINR is smooth enough to interpolate between so many points in a Doppler period. */
    POINTS_PER_PERIOD = 16,
};

enum {
    SURVEY_KEY,
    FADING_KEY,
    ERROR_KEY,
};

static fading *open_fading(const network_user *user, double step_periods, int purpose)
{
    fading *f = malloc(sizeof(*f));

    if (f)
        fading_init(f, user->paths, NETWORK_PATHS, step_periods, random_bits(user->key, purpose));
    return f;
}

static effective_sinr next_sinr(const link_model *link, fading *f)
{
    tone_gains gains[FADING_ANTENNAS];

    fading_step(f, gains);
    return link_measure(link, gains);
}

static int compare_floats(const void *a, const void *b)
{
    return (*(const float *)a > *(const float *)b) - (*(const float *)a < *(const float *)b);
}

bool reception_take_survey(const link_model *link, const network_user *user, double target,
                           reception_survey *survey)
{
    const uint64_t error_key = random_bits(user->key, ERROR_KEY);
    fading *f = open_fading(user, SURVEY_STEP_PERIODS, SURVEY_KEY);
    int lost[LINK_MCS_COUNT] = { 0 };
    float db[SURVEY_INSTANTS];

    if (!f)
        return false;
    for (int i = 0; i < SURVEY_INSTANTS; i++) {
        const effective_sinr sinr = next_sinr(link, f);
        const uint32_t losses = link_losses(link, sinr, random_bits(error_key, i));

        db[i] = sinr.db[LINK_MODULATIONS - 1];
        for (int mcs = 0; mcs < LINK_MCS_COUNT; mcs++)
            lost[mcs] += (int)(losses >> mcs & 1);
    }
    free(f);
    qsort(db, SURVEY_INSTANTS, sizeof(*db), compare_floats);
    *survey = (reception_survey){ db[SURVEY_INSTANTS / 400], db[SURVEY_INSTANTS / 2], -1 };
    for (int mcs = 0; mcs < LINK_MCS_COUNT; mcs++)
        survey->mcs = lost[mcs] <= target * SURVEY_INSTANTS ? mcs : survey->mcs;
    return true;
}

/* The cubic through four points, between the middle two. A straight line would fill in the dips. */
static effective_sinr interpolate(const effective_sinr p[4], float x)
{
    const float weights[] = { -x * (x - 1) * (x - 2) / 6, (x + 1) * (x - 1) * (x - 2) / 2,
                              -(x + 1) * x * (x - 2) / 2, (x + 1) * x * (x - 1) / 6 };
    effective_sinr result = { { 0 } };

    for (int i = 0; i < 4; i++)
        for (int m = 0; m < LINK_MODULATIONS; m++)
            result.db[m] += weights[i] * p[i].db[m];
    return result;
}

bool reception_record(const link_model *link, const network_user *user, double speed_kmh,
                      uint32_t *losses, int64_t subframes)
{
    const uint64_t error_key = random_bits(user->key, ERROR_KEY);
    const double subframe_periods = doppler_hz(speed_kmh) / 1000;
    const int64_t step = max64((int64_t)(1 / subframe_periods / POINTS_PER_PERIOD), 1);
    fading *f = open_fading(user, (double)step * subframe_periods, FADING_KEY);
    effective_sinr points[4];

    if (!f)
        return false;
    for (int i = 1; i < 4; i++)
        points[i] = next_sinr(link, f);
    for (int64_t first = 0; first < subframes; first += step) {
        memmove(points, points + 1, 3 * sizeof(*points));
        points[3] = next_sinr(link, f);
        for (int64_t t = first; t < min64(first + step, subframes); t++)
            losses[t] = link_losses(link, interpolate(points, (float)(t - first) / (float)step),
                                    random_bits(error_key, t));
    }
    free(f);
    return true;
}
