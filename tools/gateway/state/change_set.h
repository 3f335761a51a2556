/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* What has been done to a gateway's instances and leases since the state was last written, so that
 * it can be undone. */
#pragma once

#include "gateway/datapath/worker_pool.h"
#include "gateway/state/lease.h"

typedef struct ChangeSet {
    gboolean needs_saving;
    Leases *leases;       /* as they were, */
    GPtrArray *instances; /* the list of these, */
    GHashTable
        *old_setups;   /* and by instance, the setup of each that has changed; NULL if it is new */
    GPtrArray *ended;  /* instances, which run on until the changes are kept */
    GPtrArray *events; /* for the log */
} ChangeSet;

ChangeSet *change_set_new(Leases *leases, const GPtrArray *instances);
void change_set_free(ChangeSet *set);
G_DEFINE_AUTOPTR_CLEANUP_FUNC(ChangeSet, change_set_free)

void change_set_note_new(ChangeSet *set, Instance *instance);
/* Before the instance is changed */
void change_set_note_change(ChangeSet *set, Instance *instance);

/* Stops and frees the instances that have ended. */
void change_set_keep(ChangeSet *set, WorkerPool *workers);

/* Puts `instances`, which owns its items, back as it was. The leases are the caller's to put back.
 */
void change_set_undo(ChangeSet *set, WorkerPool *workers, GPtrArray *instances);
