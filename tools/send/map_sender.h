/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Tells a group's listeners where its call is, and when that is over (TS 24.380 clause 10.2). */
#pragma once

#include "send/bearer.h"
#include "send/options.h"

typedef struct Mapper Mapper;

Mapper *mapper_new(const SendOptions *o, const Bearer *bearer, GError **error);

/* Sends the map, gives listeners time to join, and repeats it from the main context. */
void mapper_begin(Mapper *mapper);

/* For a key file that has changed. */
void mapper_set_keys(Mapper *mapper, const KeyFile *keys);

/* Unmaps the call first, if it has begun. */
void mapper_free(Mapper *mapper);
G_DEFINE_AUTOPTR_CLEANUP_FUNC(Mapper, mapper_free)
