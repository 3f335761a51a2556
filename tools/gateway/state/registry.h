/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* A gateway's instances and TMGIs, whether REST or Diameter asks. Each change either fails and
 * leaves all as it was, or is in the state file before it returns. */
#pragma once

#include "gateway/datapath/worker_pool.h"
#include "gateway/state/lease.h"
#include "gateway/state/port_allocator.h"

typedef struct RegistryConfig {
    AllowList allow_list;
    Address ingest;
    guint threads;
    guint multicast_interface; /* its index, or 0 */
    const char *state_path;    /* or NULL */
    Sync sync;                 /* for bearers, with the first of their ports; or with none */
} RegistryConfig;

/* What ends without its MC server having asked. */
typedef enum Ending {
    ENDING_OF_FEC,
    ENDING_OF_BEARER,
    ENDING_OF_TMGI,
} Ending;

/* `flow_ids` has a guint for each bearer that it ends for. */
typedef void EndingFunc(const Lease *lease, Ending ending, const GArray *flow_ids);

typedef struct Registry {
    const RegistryConfig *config;
    WorkerPool *workers;
    GPtrArray *instances; /* oldest first */
    Leases *leases;
    guint restart_counter; /* goes up when the state is lost */
    gboolean cannot_save;  /* as the last try found */
    EndingFunc *on_ending;

    PortAllocator ports;
    guint last_sync_port, expiry_timer;
    int state_lock;
} Registry;

/* Brings back all that the state file has, or fails. It serves from the default main context. */
Registry *registry_new(const RegistryConfig *config, GError **error);
void registry_free(Registry *registry);
G_DEFINE_AUTOPTR_CLEANUP_FUNC(Registry, registry_free)

/* Takes the setup, even if it fails, and gives it an ID and ports. */
Instance *registry_set_up(Registry *registry, Setup *setup, GError **error);

/* Takes a changed copy of the instance's setup, even if it fails. Its ports and its SYNC must be as
 * they were. Under the same code, numbering goes on. */
gboolean registry_change(Registry *registry, Instance *instance, Setup *setup, GError **error);
gboolean registry_release(Registry *registry, Instance *instance, GError **error);

/* Keeps a changed copy of the leases. Bearers end with their TMGI's. */
gboolean registry_set_leases(Registry *registry, Leases *leases, GError **error);

/* Tells a bearer's server what an operator has ended. For another instance it does nothing. */
void registry_tell(const Registry *registry, const Setup *setup, Ending ending);

Instance *registry_find(const Registry *registry, const char *id);

/* Returns NULL, or why the registry cannot take another instance now. */
const char *registry_check_ready(Registry *registry);
