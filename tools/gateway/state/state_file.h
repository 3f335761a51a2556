/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The file that a gateway comes back from. */
#pragma once

#include "gateway/state/lease.h"
#include "gateway/state/setup_json.h"

enum {
    MAX_INSTANCES = 4000
};

typedef struct State {
    GPtrArray *setups;
    Leases *leases;
    guint restart_counter; /* or 0 if the file has none */
} State;

void state_clear(State *state);
G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC(State, state_clear)

/* Returns the path that the other functions are to be given, or fails if none will do. */
char *state_find_file(const char *given, GError **error);

/* Keeps a second gateway off the file. Returns a descriptor to hold open, or -1. */
int state_lock(const char *path, GError **error);

/* A file that is not there is an empty state. */
gboolean state_load(State *state, const char *path, GError **error);
gboolean state_parse(State *state, const char *data, gsize size, GError **error);

/* Whether its folder can be written, and has room for another copy of it. */
gboolean state_has_room(const char *path);

/* It is on the disk, whole, when this returns. */
gboolean state_save(const State *state, const char *path, GError **error);
