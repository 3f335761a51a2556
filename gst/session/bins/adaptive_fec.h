/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Repair that follows the channel in mcfecsink: one controller for all its flows and encoders. */
#pragma once

#include "session/bins/bin.h"

#include <mcfec/feedback.h>

/* The bin's properties for it. */
typedef struct SteeringSettings {
    gboolean is_on;
    mcfec_controller_config config; /* with a quorum of 0 for one that suits the addresses */
} SteeringSettings;

void steering_settings_init(SteeringSettings *s);

/* Their IDs are from `first` on. The other two take an ID less that. */
void steering_settings_install(GObjectClass *klass, guint first);
void steering_settings_set(SteeringSettings *s, guint index, const GValue *value);
void steering_settings_get(SteeringSettings *s, guint index, GValue *value);

typedef struct Steering Steering;

/* The planned rates are the bin's own properties. It is freed with the bin's elements. Returns NULL
 * if it is off or cannot work, with a warning or a build error for the second. */
Steering *steering_new(GstMcfecBin *bin, SteeringSettings settings);

void steering_add_encoder(Steering *s, GstElement *encoder, const McfecRepairFlow *repair);

/* Where a flow's packets go to its encoder, its reports leave rtpsession, and those of receivers
 * have passed SRTCP. */
void steering_watch_media(Steering *s, const Tail *tail);
void steering_watch_own_reports(Steering *s, const Tail *tail);
void steering_watch_answers(Steering *s, const Tail *tail);

void steering_add_stats(Steering *s, GstStructure *sum);
