/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Reads a journey: presets with their durations, such as none:60,pedestrian-5:10min. */
#pragma once

#include <glib.h>
#include <mcfec/channel.h>

/* Returns an array of mcfec_leg that is not empty, or NULL and an error that names the leg. */
GArray *journey_parse(const gchar *text, GError **error);

static inline void journey_apply(const GArray *legs, mcfec_channel_config *channel)
{
    channel->journey = &g_array_index(legs, mcfec_leg, 0);
    channel->journey_legs = legs->len;
}
