/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "sim/radio/network.h"

#include "util/decibel.h"
#include "util/random.h"

/* Of an MBSFN symbol (TS 36.211 table 6.12-1) */
#define SYMBOL_S (1 / 15e3)
#define PREFIX_S (SYMBOL_S / 4)

#define MIN_DISTANCE_KM 0.035
#define THERMAL_DBM_PER_HZ (-174.0)

/* Extended Typical Urban (TS 36.101 table B.2.1-4) */
static const struct {
    double delay_ns, power_db;
} etu[ETU_TAPS] = { { 0, -1 },  { 50, -1 },   { 120, -1 },  { 200, 0 },  { 230, 0 },
                    { 500, 0 }, { 1600, -3 }, { 2300, -5 }, { 5000, -7 } };

void network_config_init(network_config *config)
{
    *config = (network_config){ .radius_km = 1,
                                .power_dbm = 43,
                                .antenna_dbi = 14,
                                .noise_figure_db = 9,
                                .penetration_db = 12,
                                .shadowing_db = 8,
                                .shadowing_correlation = 0.5,
                                .seed = 1 };
}

/* The centre, its six neighbours, and the two kinds of site in the ring beyond. */
static void place_site(double radius_km, int site, double *x_km, double *y_km)
{
    const int ring = (site + 5) / 6;
    const double spacings[] = { 0, 1, sqrt(3), 2 };
    const double angle = (site + (ring == 2 ? 0.5 : 0)) * PI / 3;

    *x_km = sqrt(3) * radius_km * spacings[ring] * cos(angle);
    *y_km = sqrt(3) * radius_km * spacings[ring] * sin(angle);
}

/* A site's three cells send the same signal, so their patterns (TR 25.814 annex A) add. */
static double site_pattern(double bearing)
{
    double sum = 0;

    for (int cell = 0; cell < 3; cell++) {
        const double off_degrees = remainder(bearing * 180 / PI - 30 - 120 * cell, 360);

        sum += from_db(-fmin(12 * pow(off_degrees / 70, 2), 20));
    }
    return sum;
}

/* TR 36.942 clause 4.5.2, with the antenna 15 m over the roofs. */
static double path_loss_db(double distance_km)
{
    return 37.6 * log10(fmax(distance_km, MIN_DISTANCE_KM)) - 18 * log10(15) +
           21 * log10(NETWORK_CARRIER_HZ / 1e6) + 80;
}

/* The share of a path that is signal, when it comes this long after the receiver's timing. */
static double useful_share(double late_s)
{
    return pow(fmax(1 - fmax(fmax(late_s - PREFIX_S, -late_s), 0) / SYMBOL_S, 0), 2);
}

static double useful_power(const radio_path *paths, double timing_s)
{
    double sum = 0;

    for (int i = 0; i < NETWORK_PATHS; i++)
        sum += paths[i].power * useful_share(paths[i].delay_s - timing_s);
    return sum;
}

/* The receiver takes its timing from the site that serves it best. What then falls outside the
 * cyclic prefix is interference. */
static void receive(radio_path *paths, double noise_mw)
{
    double timing_s = paths[0].delay_s;

    for (int i = 0; i < NETWORK_PATHS; i += ETU_TAPS)
        if (useful_power(paths, paths[i].delay_s) > useful_power(paths, timing_s))
            timing_s = paths[i].delay_s;
    for (int i = 0; i < NETWORK_PATHS; i++) {
        const double share = useful_share(paths[i].delay_s - timing_s);

        noise_mw += paths[i].power * (1 - share);
        paths[i].power *= share;
    }
    for (int i = 0; i < NETWORK_PATHS; i++)
        paths[i].power /= noise_mw;
}

void network_trace_paths(const network_config *config, network_user *user)
{
    double etu_total = 0, x_km, y_km;

    for (int tap = 0; tap < ETU_TAPS; tap++)
        etu_total += from_db(etu[tap].power_db);
    for (int site = 0; site < NETWORK_SITES; site++) {
        place_site(config->radius_km, site, &x_km, &y_km);

        const double distance_km = hypot(user->x_km - x_km, user->y_km - y_km);
        const double power_mw =
            site_pattern(atan2(user->y_km - y_km, user->x_km - x_km)) *
            from_db(config->power_dbm + config->antenna_dbi - path_loss_db(distance_km) -
                    config->penetration_db + user->shadowing_db[site]);
        for (int tap = 0; tap < ETU_TAPS; tap++)
            user->paths[site * ETU_TAPS + tap] =
                (radio_path){ distance_km / LIGHT_KM_PER_S + etu[tap].delay_ns * 1e-9,
                              power_mw * from_db(etu[tap].power_db) / etu_total };
    }
    receive(user->paths,
            from_db(THERMAL_DBM_PER_HZ + config->noise_figure_db) * NETWORK_BANDWIDTH_HZ);
}

/* Box and Muller's transform. It takes two indexes. */
static double random_normal(uint64_t key, uint64_t index)
{
    return sqrt(-2 * log(1 - random_unit(key, 2 * index))) *
           cos(2 * PI * random_unit(key, 2 * index + 1));
}

void network_place_user(const network_config *config, unsigned index, network_user *user)
{
    const uint64_t key = random_bits(random_bits(config->seed, 0), index);
    const uint64_t place = random_bits(key, 0), shade = random_bits(key, 1);
    const double rho = config->shadowing_correlation;

    /* A hexagon is three rhombuses, each spanned by two corners 120 degrees apart. */
    const double angle = PI / 6 + 2 * PI / 3 * floor(3 * random_unit(place, 0));
    const double a = config->radius_km * random_unit(place, 1),
                 b = config->radius_km * random_unit(place, 2);
    user->x_km = a * cos(angle) + b * cos(angle + 2 * PI / 3);
    user->y_km = a * sin(angle) + b * sin(angle + 2 * PI / 3);
    for (int site = 0; site < NETWORK_SITES; site++)
        user->shadowing_db[site] =
            config->shadowing_db * (sqrt(rho) * random_normal(shade, NETWORK_SITES) +
                                    sqrt(1 - rho) * random_normal(shade, site));
    user->key = random_bits(key, 2);
    network_trace_paths(config, user);
}
