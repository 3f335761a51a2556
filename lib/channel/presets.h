/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The channels that have names. */
#pragma once

#include <mcfec/channel.h>

/* TR 26.881 tables 8.2-2 (3 km/h) and 8.2-3 (120 km/h). */
static const struct {
    const char *name;
    mcfec_markov model;
} channel_presets[] = {
    { "none", { 0, 1, 0, 0 } },
    { "pedestrian-1", { 0.0058, 0.3613, 0.0003, 0.5947 } },
    { "pedestrian-5", { 0.0180, 0.2401, 0.0006, 0.7054 } },
    { "pedestrian-10", { 0.0279, 0.2090, 0.0056, 0.8230 } },
    { "pedestrian-20", { 0.0461, 0.1680, 0.0116, 0.8920 } },
    { "vehicular-1", { 0.0606, 0.9430, 0, 0.1731 } },
    { "vehicular-5", { 0.2707, 0.7095, 0, 0.1954 } },
    { "vehicular-10", { 0.4648, 0.5095, 0, 0.2233 } },
    { "vehicular-20", { 0.3560, 0.6329, 0.0972, 0.4040 } },
};
