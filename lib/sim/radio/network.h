/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The single-frequency network of 3GPP TR 26.881 clause 10.4.2: 19 sites of three cells, and users
 * in the hexagon of the central one. docs/reference/channel.md gives the sources. */
#pragma once

#include <stdint.h>

#define NETWORK_CARRIER_HZ 751e6
#define NETWORK_BANDWIDTH_HZ 4.5e6 /* what 25 resource blocks take of 5 MHz */
#define LIGHT_KM_PER_S 299792.458

enum {
    NETWORK_SITES = 19,
    ETU_TAPS = 9,
    NETWORK_PATHS = NETWORK_SITES * ETU_TAPS,
};

typedef struct network_config {
    double radius_km; /* from a site to the corners of its hexagon */
    double power_dbm, antenna_dbi, noise_figure_db, penetration_db;
    double shadowing_db, shadowing_correlation;
    uint64_t seed;
} network_config;

/* Its mean power is a ratio to noise and interference, at one receive antenna. */
typedef struct radio_path {
    double delay_s, power;
} radio_path;

typedef struct network_user {
    double x_km, y_km;
    double shadowing_db[NETWORK_SITES];
    radio_path paths[NETWORK_PATHS];
    uint64_t key; /* for whatever else is random about this user */
} network_user;

void network_config_init(network_config *config);

/* The same seed and index always give the same user. */
void network_place_user(const network_config *config, unsigned index, network_user *user);

/* Sets a user's paths from its place and shadowing. */
void network_trace_paths(const network_config *config, network_user *user);
