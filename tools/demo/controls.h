/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* What the demo's keys change. */
#pragma once

#include "demo/radio_link.h"
#include "demo/source.h"

typedef struct Controls {
    const DemoOptions *options;
    Source *source;
    RadioLink *link;

    const char *preset; /* or NULL while the channel is the options' own */
    double code_rate;
    gboolean fec_is_off, is_paused, wants_to_quit;
    Side heard_side;
    gint64 fade_left_ns; /* of a forced one */
    gboolean was_used, has_changed_conditions;
} Controls;

Controls controls_new(const DemoOptions *o, Source *source, RadioLink *link);

/* Acts on a key, and says so on standard output. */
void controls_press(Controls *c, char key);

/* A key and what it does in turn, and then NULL. */
const char *const *controls_list_keys(const Controls *c);

/* The channel at this time, by its name and in plain words. */
char *controls_describe_channel(const Controls *c, gint64 time_ns);
