/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The radio model, against closed forms and published figures. */
#include "schemes.h"

#include "sim/radio/reception.h"
#include "util/decibel.h"

#include <complex.h>

enum {
    USERS = 20000,
    LAGS = 60,
};

static network_user user_of_seed(unsigned index)
{
    network_config config;
    network_user user;

    network_config_init(&config);
    network_place_user(&config, index, &user);
    return user;
}

/* One kilometre along a cell's beam, and out of reach of all other sites. */
static network_user lone_user(void)
{
    network_user user = { .x_km = cos(PI / 6), .y_km = sin(PI / 6) };
    network_config config;

    network_config_init(&config);
    config.radius_km = 500;
    network_trace_paths(&config, &user);
    return user;
}

static double mean_power(const network_user *user)
{
    double sum = 0;

    for (int i = 0; i < NETWORK_PATHS; i++)
        sum += user->paths[i].power;
    return sum;
}

static double complex gain_at(const tone_gains *gains, int tone)
{
    return gains->re[tone] + I * gains->im[tone];
}

/* A sanitizer learns no more from a large sample than from a small one. */
#define ROUGHNESS (SANITIZED ? 3 : 1)

static void amplitudes_are_rayleigh_down_to_deep_fades(void)
{
    static const double powers[] = { 0.001, 0.01, 0.1, 0.5, 1, 2, 4 };
    const int users = 40, steps = 3000 / (ROUGHNESS * ROUGHNESS);
    g_autofree fading *f = g_new(fading, 1);
    double under[G_N_ELEMENTS(powers)] = { 0 };
    tone_gains gains[FADING_ANTENNAS];

    for (int u = 0; u < users; u++) {
        const network_user user = user_of_seed(u);
        const double mean = mean_power(&user);

        fading_init(f, user.paths, NETWORK_PATHS, 7.3, user.key);
        for (int step = 0; step < steps; step++) {
            fading_step(f, gains);
            for (int tone = 0; tone < FADING_TONES; tone += 8) {
                const double power = pow(cabs(gain_at(&gains[step % 2], tone)), 2) / mean;

                for (size_t i = 0; i < G_N_ELEMENTS(powers); i++)
                    under[i] += power < powers[i];
            }
        }
    }
    for (size_t i = 0; i < G_N_ELEMENTS(powers); i++) {
        const double share = under[i] / (users * steps * FADING_TONES / 8.0);

        g_assert_cmpfloat_with_epsilon(share / (1 - exp(-powers[i])), 1,
                                       ROUGHNESS * (i ? 0.04 : 0.12));
        g_assert_cmpfloat_with_epsilon((1 - share) / exp(-powers[i]), 1, ROUGHNESS * 0.08);
    }
}

static void autocorrelation_is_bessel_and_the_antennas_share_none(void)
{
    const network_user user = lone_user();
    const double step_periods = doppler_hz(3) * 0.02, mean = mean_power(&user);
    const int keys = 4000 / (ROUGHNESS * ROUGHNESS);
    g_autofree fading *f = g_new(fading, 1);
    double complex along[LAGS] = { 0 }, across[LAGS] = { 0 };
    tone_gains first[FADING_ANTENNAS], gains[FADING_ANTENNAS];

    g_assert_cmpfloat_with_epsilon(doppler_hz(3), 2.088, 0.001);
    for (int key = 0; key < keys; key++) {
        fading_init(f, user.paths, ETU_TAPS, step_periods, key);
        fading_step(f, first);
        for (int lag = 1; lag < LAGS; lag++) {
            fading_step(f, gains);
            for (int tone = 0; tone < FADING_TONES; tone++) {
                along[lag] += gain_at(&gains[0], tone) * conj(gain_at(&first[0], tone));
                across[lag] += gain_at(&gains[1], tone) * conj(gain_at(&first[0], tone));
            }
        }
    }
    for (int lag = 1; lag < LAGS; lag++) {
        const double scale = mean * keys * FADING_TONES;

        g_assert_cmpfloat(cabs(along[lag] / scale - j0(2 * PI * step_periods * lag)), <,
                          ROUGHNESS * 0.03);
        g_assert_cmpfloat(cabs(across[lag] / scale), <, ROUGHNESS * 0.03);
    }
}

static void tones_are_correlated_as_two_echoes_make_them(void)
{
    static const radio_path paths[] = { { 0, 0.75 }, { 1e-6, 0.25 } };
    const int steps = 20000;
    g_autofree fading *f = g_new(fading, 1);
    double complex sums[FADING_TONES] = { 0 };
    tone_gains gains[FADING_ANTENNAS];

    fading_init(f, paths, G_N_ELEMENTS(paths), 7.3, 1);
    for (int step = 0; step < steps; step++) {
        fading_step(f, gains);
        for (int tone = 0; tone < FADING_TONES; tone++)
            sums[tone] += gain_at(gains, tone) * conj(gain_at(gains, 0));
    }
    for (int tone = 0; tone < FADING_TONES; tone++) {
        const double complex expected = 0.75 + 0.25 * cexp(-2 * PI * I * tone * 93750 * 1e-6);

        g_assert_cmpfloat(cabs(sums[tone] / steps - expected), <, 0.03);
    }
}

/* TS 36.101 table B.2.1-1 gives ETU a spread of 991 ns. The budget is 43 dBm and 14 dBi, less 12 dB
 * of wall and 119.2 dB of path, over -98.5 dBm of noise; the other two cells add 0.1 dB. */
static void one_site_gives_the_link_budget_and_the_delay_spread_of_etu(void)
{
    const network_user user = lone_user();
    const double power = mean_power(&user);
    double mean_s = 0, square = 0;

    for (const radio_path *p = user.paths; p < user.paths + ETU_TAPS; p++) {
        mean_s += p->delay_s * p->power / power;
        square += p->delay_s * p->delay_s * p->power / power;
    }
    g_assert_cmpfloat_with_epsilon(sqrt(square - mean_s * mean_s), 991e-9, 1e-9);
    g_assert_cmpfloat_with_epsilon(to_db(power), 24.4, 0.1);
}

static void shadowing_has_8_db_and_half_is_common_to_the_sites(void)
{
    double sum = 0, square = 0, between_sites = 0, between_users = 0, beyond_two = 0, last = 0;

    for (int u = 0; u < USERS; u++) {
        const network_user user = user_of_seed(u);
        const double db = user.shadowing_db[u % NETWORK_SITES];

        sum += db;
        square += db * db;
        between_sites += db * user.shadowing_db[(u + 1 + u / NETWORK_SITES % 18) % NETWORK_SITES];
        between_users += db * last;
        beyond_two += fabs(db) > 16;
        last = db;
    }
    g_assert_cmpfloat_with_epsilon(sum / USERS, 0, 0.2);
    g_assert_cmpfloat_with_epsilon(sqrt(square / USERS), 8, 0.15);
    g_assert_cmpfloat_with_epsilon(between_sites / square, 0.5, 0.02);
    g_assert_cmpfloat_with_epsilon(between_users / square, 0, 0.03);
    g_assert_cmpfloat_with_epsilon(beyond_two / USERS, 0.0455, 0.005);
}

/* A hexagon's mean square radius is 5/12. */
static void users_are_even_over_the_place_nearest_the_central_site(void)
{
    double square = 0, x_km = 0, y_km = 0;

    for (int u = 0; u < USERS / 4; u++) {
        const network_user user = user_of_seed(u);

        for (int path = ETU_TAPS; path < NETWORK_PATHS; path += ETU_TAPS)
            g_assert_cmpfloat(user.paths[path].delay_s, >=, user.paths[0].delay_s);
        square += user.x_km * user.x_km + user.y_km * user.y_km;
        x_km += user.x_km;
        y_km += user.y_km;
    }
    g_assert_cmpfloat_with_epsilon(4 * square / USERS, 5.0 / 12, 0.01);
    g_assert_cmpfloat(4 * hypot(x_km, y_km) / USERS, <, 0.02);
}

static link_model *link_new(link_config config)
{
    link_model *link = g_new(link_model, 1);

    link_init(link, &config);
    return link;
}

/* At rate 1/2, QPSK needs 0.19 dB and Gray-coded 16QAM 5.3 dB. No modulation beats Shannon. */
static void with_no_gap_the_link_curves_are_at_capacity(void)
{
    g_autofree link_model *link = link_new((link_config){ 0 });

    g_assert_cmpfloat_with_epsilon(link_required_db(link, 0, 0.5), 0.19, 0.03);
    g_assert_cmpfloat_with_epsilon(link_required_db(link, 1, 0.5), 5.3, 0.05);
    for (int mcs = 0; mcs < LINK_MCS_COUNT; mcs++) {
        const double shannon_db = to_db(pow(2, 8.0 * link_block_bytes(mcs) / 2850) - 1);

        /* The two highest have more bits than an MBSFN subframe can carry, or nearly so. */
        g_assert_cmpfloat(link->threshold_db[mcs], >, shannon_db);
        g_assert_true(link->threshold_db[mcs] < shannon_db + 2 || mcs > 26);
    }
}

static void a_tenth_of_blocks_are_lost_at_the_required_sinr(void)
{
    link_config config;

    link_config_init(&config);

    g_autofree link_model *link = link_new(config);
    /* MCS 12 is 16QAM, with 4,968 bits and a CRC in 2,850 resource elements. */
    const float db = (float)link_required_db(link, 1, 4992 / 11400.0);
    double lost = 0;

    for (int draw = 0; draw < LINK_ERRORS; draw++) {
        const uint32_t losses = link_losses(link, (effective_sinr){ { db, db, db } }, draw);

        g_assert_cmphex(losses & ~(1U << 12 | 1U << 13), ==, (1U << 29) - (1U << 14));
        lost += losses >> 12 & 1;
    }
    g_assert_cmpfloat_with_epsilon(lost / LINK_ERRORS, 0.1, 0.002);
}

/* Two antennas under flat fading have closed forms for the time in fades, and for their number. */
static void flat_fades_are_as_long_and_as_many_as_in_theory(gconstpointer speed)
{
    const int speed_kmh = GPOINTER_TO_INT(speed), subframes = 1500000 / speed_kmh, users = 8;
    const double x = 0.5, per_second = sqrt(2 * PI) * doppler_hz(speed_kmh) * pow(x, 1.5) * exp(-x);
    g_autofree link_model *link = link_new((link_config){ .gap_db = 3 });
    g_autofree uint32_t *losses = g_new(uint32_t, subframes);
    network_user user = { .paths = { { 0, from_db(link->threshold_db[12]) / x } } };
    double lost = 0, fades = 0;

    for (user.key = 0; user.key < (uint64_t)users; user.key++) {
        g_assert_true(reception_record(link, &user, speed_kmh, losses, subframes));
        for (int t = 1; t < subframes; t++) {
            lost += losses[t] >> 12 & 1;
            fades += (losses[t] & ~losses[t - 1]) >> 12 & 1;
        }
    }
    g_assert_cmpfloat_with_epsilon(lost / users / subframes / (1 - exp(-x) * (1 + x)), 1, 0.06);
    g_assert_cmpfloat_with_epsilon(1000 * fades / users / subframes / per_second, 1,
                                   ROUGHNESS * 0.08);
}

int main(int argc, char **argv)
{
    g_test_init(&argc, &argv, NULL);
    ADD_TEST(amplitudes_are_rayleigh_down_to_deep_fades);
    ADD_TEST(autocorrelation_is_bessel_and_the_antennas_share_none);
    ADD_TEST(tones_are_correlated_as_two_echoes_make_them);
    ADD_TEST(one_site_gives_the_link_budget_and_the_delay_spread_of_etu);
    ADD_TEST(shadowing_has_8_db_and_half_is_common_to_the_sites);
    ADD_TEST(users_are_even_over_the_place_nearest_the_central_site);
    ADD_TEST(with_no_gap_the_link_curves_are_at_capacity);
    ADD_TEST(a_tenth_of_blocks_are_lost_at_the_required_sinr);
    g_test_add_data_func("/flat_fades/3_kmh", GINT_TO_POINTER(3),
                         flat_fades_are_as_long_and_as_many_as_in_theory);
    g_test_add_data_func("/flat_fades/120_kmh", GINT_TO_POINTER(120),
                         flat_fades_are_as_long_and_as_many_as_in_theory);
    return g_test_run();
}
