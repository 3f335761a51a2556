/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "sim/radio/mcs_study.h"

#include "frame/wire/adui.h"
#include "frame/wire/rlc_id.h"
#include "sim/plan/code_rate.h"

#include <math.h>
#include <stdlib.h>

/* A loss of 0.1% is then some tens of fades. */
#define DURATION_PERIODS 2500

void study_config_init(study_config *config)
{
    *config = (study_config){ .speed_kmh = 3,
                              .coverage = 0.95,
                              .users = 900,
                              .latency_ms = 480,
                              .most_followed = 40,
                              .rank_margin = 5 };
    network_config_init(&config->network);
    link_config_init(&config->link);
}

static void list_fecs(study *s)
{
    static const int blocks_ms[] = { 100, 200, 300, 400, 500, 600, 800, 1000, 2000, 4000 };

    s->fecs[s->fec_count++] = (study_fec){ FEC_NONE, 0 };
    for (int ms = 1; ms <= STUDY_MAX_LATENCY_MS; ms++)
        if (ms == 240 || ms == 480 || ms == 960 || ms == s->config.latency_ms)
            s->fecs[s->fec_count++] = (study_fec){ FEC_RLC, ms };
    for (size_t i = 0; i < sizeof(blocks_ms) / sizeof(*blocks_ms); i++)
        s->fecs[s->fec_count++] = (study_fec){ FEC_IDEAL_BLOCK, blocks_ms[i] };
}

study *study_new(const study_config *config)
{
    const double usual_s = fmax(fmin(DURATION_PERIODS / doppler_hz(config->speed_kmh), 1200), 240);
    study *s = calloc(1, sizeof(*s));

    if (!s)
        return NULL;
    s->config = *config;
    s->subframes = 1000 * llround(config->duration_s > 0 ? config->duration_s : usual_s);
    s->users = calloc(config->users, sizeof(*s->users));
    s->by_user = calloc(config->most_followed, sizeof(*s->by_user));
    if (!s->users || !s->by_user) {
        study_free(s);
        return NULL;
    }
    link_init(&s->link, &config->link);
    list_fecs(s);
    return s;
}

void study_free(study *s)
{
    free(s->users);
    free(s->by_user);
    free(s);
}

static bool survey(study *s, unsigned index)
{
    network_user user;

    network_place_user(&s->config.network, index, &user);
    s->users[index].x_km = user.x_km;
    s->users[index].y_km = user.y_km;
    return reception_take_survey(&s->link, &user, STUDY_TARGET_LOSS, &s->users[index].survey);
}

typedef struct ranking {
    double value, tie_break;
    unsigned index;
} ranking;

static int compare_rankings(const void *first, const void *second)
{
    const ranking *a = first, *b = second;

    if (a->value != b->value)
        return a->value < b->value ? -1 : 1;
    if (a->tie_break != b->tie_break)
        return a->tie_break < b->tie_break ? -1 : 1;
    return a->index < b->index ? -1 : a->index > b->index;
}

/* Adds -1 or 1 for each user who ranks well under or over the edge. Leaves them in order. */
static void vote(const study *s, bool by_tail, int64_t edge, ranking *order, int *votes)
{
    for (unsigned i = 0; i < s->config.users; i++)
        order[i] =
            (ranking){ by_tail ? s->users[i].survey.tail_db : s->users[i].survey.median_db, 0, i };
    qsort(order, s->config.users, sizeof(*order), compare_rankings);
    for (int64_t rank = 0; rank < s->config.users; rank++)
        votes[order[rank].index] +=
            (rank > edge + s->config.rank_margin) - (rank < edge - s->config.rank_margin);
}

/* With no FEC a user ranks by the tail of its SINR, and with a long one by the median. One who is
 * on the same side of the edge by both is taken to be so under any FEC. If too many are left in
 * doubt, an even sample of them stands for all. */
static bool pick_followed(study *s)
{
    const unsigned users = s->config.users;
    int64_t edge = min64((int64_t)(users * (1 - s->config.coverage) + 1e-6), users - 1);
    ranking *order = calloc(users, sizeof(*order));
    int *votes = calloc(users, sizeof(*votes));
    int64_t in_doubt = 0;

    if (order && votes) {
        vote(s, false, edge, order, votes);
        vote(s, true, edge, order, votes);
        for (unsigned i = 0; i < users; i++) {
            edge -= votes[order[i].index] == -2;
            if (abs(votes[order[i].index]) < 2)
                order[in_doubt++] = order[i];
        }
    }
    s->followed = (unsigned)min64(in_doubt, s->config.most_followed);
    for (int64_t i = 0; i < s->followed; i++)
        s->by_user[i][0][0].user = order[(2 * i + 1) * in_doubt / (2 * s->followed)].index;
    s->edge = (unsigned)((2 * edge + 1) * s->followed / max64(2 * in_doubt, 1));
    free(order);
    free(votes);
    return s->followed;
}

static uint32_t *record_all(const study *s, unsigned index, recording *r)
{
    uint32_t *losses = malloc((size_t)s->subframes * sizeof(*losses));
    network_user user;

    network_place_user(&s->config.network, index, &user);
    *r = (recording){ .lost = malloc((size_t)s->subframes), .pdus = s->subframes };
    if (losses && r->lost &&
        reception_record(&s->link, &user, s->config.speed_kmh, losses, s->subframes))
        return losses;
    free(losses);
    free(r->lost);
    return NULL;
}

static void take_mcs(recording *r, const uint32_t *losses, int mcs)
{
    r->pdu_bytes = link_block_bytes(mcs);
    for (int64_t i = 0; i < r->pdus; i++)
        r->lost[i] = losses[i] >> mcs & 1;
}

bool study_record(const study *s, unsigned user, int mcs, recording *r)
{
    uint32_t *losses = record_all(s, user, r);

    if (!losses)
        return false;
    take_mcs(r, losses, mcs);
    free(losses);
    return true;
}

static double find_code_rate(const recording *r, study_fec fec, double raw_loss)
{
    if (raw_loss <= STUDY_TARGET_LOSS || raw_loss == 1 || fec.kind == FEC_NONE)
        return raw_loss <= STUDY_TARGET_LOSS;
    return (fec.kind == FEC_RLC ? code_rate_of_window_model
                                : code_rate_of_ideal_block)(r, fec.latency_ms, STUDY_TARGET_LOSS);
}

static bool follow(study *s, unsigned place)
{
    const unsigned user = s->by_user[place][0][0].user;
    recording r;
    uint32_t *losses = record_all(s, user, &r);
    bool ok = true;

    if (!losses)
        return false;
    for (int mcs = 0; mcs < LINK_MCS_COUNT; mcs++) {
        take_mcs(&r, losses, mcs);

        const double raw_loss = code_rate_raw_loss(&r);
        for (int fec = 0; fec < s->fec_count; fec++) {
            s->by_user[place][mcs][fec] =
                (study_result){ find_code_rate(&r, s->fecs[fec], raw_loss), raw_loss, user };
            ok &= s->by_user[place][mcs][fec].code_rate >= 0;
        }
    }
    free(losses);
    free(r.lost);
    return ok;
}

static bool find_edges(study *s)
{
    ranking *order = calloc(s->followed, sizeof(*order));

    if (!order)
        return false;
    for (int mcs = 0; mcs < LINK_MCS_COUNT; mcs++) {
        for (int fec = 0; fec < s->fec_count; fec++) {
            for (unsigned i = 0; i < s->followed; i++)
                order[i] = (ranking){ s->by_user[i][mcs][fec].code_rate,
                                      -s->by_user[i][mcs][fec].raw_loss, i };
            qsort(order, s->followed, sizeof(*order), compare_rankings);
            s->results[mcs][fec] = s->by_user[order[s->edge].index][mcs][fec];
        }
    }
    free(order);
    return true;
}

/* The results that only the model has vouched for, slowest first. */
static unsigned list_unconfirmed(study *s)
{
    unsigned count = 0;

    for (int mcs = LINK_MCS_COUNT; mcs-- > 0;)
        for (int fec = s->fec_count; fec-- > 0;)
            if (s->fecs[fec].kind == FEC_RLC && s->results[mcs][fec].code_rate > 0 &&
                s->results[mcs][fec].code_rate < 1)
                s->unconfirmed[count++] = (study_choice){ .mcs = mcs, .fec = fec };
    return count;
}

static bool confirm(study *s, study_choice pair)
{
    study_result *result = &s->results[pair.mcs][pair.fec];
    recording r;

    if (!study_record(s, result->user, pair.mcs, &r))
        return false;
    result->code_rate = code_rate_of_real_window(&r, s->fecs[pair.fec].latency_ms,
                                                 STUDY_TARGET_LOSS, result->code_rate);
    free(r.lost);
    return result->code_rate >= 0;
}

bool study_begin_stage(study *s, study_stage stage, unsigned *jobs)
{
    if ((stage == STUDY_FOLLOW && !pick_followed(s)) || (stage == STUDY_CONFIRM && !find_edges(s)))
        return false;
    *jobs = stage == STUDY_SURVEY   ? s->config.users
            : stage == STUDY_FOLLOW ? s->followed
                                    : list_unconfirmed(s);
    return true;
}

bool study_run_job(study *s, study_stage stage, unsigned job)
{
    if (stage == STUDY_SURVEY)
        return survey(s, job);
    return stage == STUDY_FOLLOW ? follow(s, job) : confirm(s, s->unconfirmed[job]);
}

/* A repair packet holds its header and a whole ADUI, which is what limits a source packet. */
double study_bitrate(const study *s, int mcs, int fec)
{
    const int header_bytes =
        s->fecs[fec].kind == FEC_RLC ? RLC_HEADER_BYTES + ADUI_HEADER_BYTES : 0;

    return 8000.0 * (link_block_bytes(mcs) - header_bytes) * s->results[mcs][fec].code_rate;
}

study_choice study_best_mcs(const study *s, int fec)
{
    study_choice best = { .fec = fec };

    for (int mcs = 0; mcs < LINK_MCS_COUNT; mcs++)
        if (study_bitrate(s, mcs, fec) > best.bitrate)
            best = (study_choice){ mcs, fec, study_bitrate(s, mcs, fec) };
    return best;
}

study_choice study_best(const study *s)
{
    study_choice best = study_best_mcs(s, 0);

    for (int fec = 1;
         s->fecs[fec].kind == FEC_RLC && s->fecs[fec].latency_ms <= s->config.latency_ms; fec++)
        if (study_best_mcs(s, fec).bitrate > best.bitrate)
            best = study_best_mcs(s, fec);
    return best;
}
