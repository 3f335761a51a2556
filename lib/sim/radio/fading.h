/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Rayleigh fading across the band and through time, at two independent antennas.
 *
 * All paths have Clarke's Doppler spectrum, so their sum at the tones is a Gaussian vector whose
 * correlation in frequency is apart from that in time. It is made from as few independent processes
 * as its covariance needs, and not from one for each of the network's 171 paths. */
#pragma once

#include "sim/radio/network.h"

#include <stddef.h>

enum {
    FADING_TONES = 48, /* evenly across the band */
    FADING_ANTENNAS = 2,
    FADING_RAYS = 32,
};

#define FADING_TONE_SPACING_HZ (NETWORK_BANDWIDTH_HZ / FADING_TONES)

typedef struct tone_gains {
    float re[FADING_TONES], im[FADING_TONES];
} tone_gains;

/* A sum of waves from random directions. Each step turns each by its Doppler shift. */
typedef struct ray_bundle {
    float re[FADING_RAYS], im[FADING_RAYS];
    float turn_re[FADING_RAYS], turn_im[FADING_RAYS];
} ray_bundle;

typedef struct fading {
    int rank;
    unsigned steps;
    tone_gains modes[FADING_TONES];
    ray_bundle bundles[FADING_ANTENNAS][FADING_TONES];
} fading;

static inline double doppler_hz(double speed_kmh)
{
    return speed_kmh / 3600 / LIGHT_KM_PER_S * NETWORK_CARRIER_HZ;
}

/* A step is this many periods of the highest Doppler shift. */
void fading_init(fading *f, const radio_path *paths, size_t count, double step_periods,
                 uint64_t key);

void fading_step(fading *f, tone_gains gains[FADING_ANTENNAS]);
