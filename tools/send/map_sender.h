/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Tells a group's listeners where its call is, and when that is over (TS 24.380 clause 10.2). */
#pragma once

#include "send/options.h"

typedef struct MapSender MapSender;

MapSender *map_sender_new(const SendOptions *o, const McfecSession *announcement,
                          const McfecMapMessage *map, GError **error);

/* Sends the map, gives listeners time to join, and repeats it from the main context. */
void map_sender_begin(MapSender *map_sender);

/* For a key file that has changed. */
void map_sender_set_keys(MapSender *map_sender, const McfecKeyFile *keys);

/* Unmaps the call first, if it has begun. */
void map_sender_free(MapSender *map_sender);
G_DEFINE_AUTOPTR_CLEANUP_FUNC(MapSender, map_sender_free)
