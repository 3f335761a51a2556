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
    const char *interface;  /* for multicast, or NULL */
    const char *state_path; /* or NULL */
    Sync sync;              /* for bearers, with the first of their ports; or with none */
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
    EndingFunc *on_ending;
    gint64 mb2c_down_since_us; /* or 0 */
    const char *who;           /* is asking now, for the log; or NULL */

    char *state_path;          /* with its links followed */
    GError *save_error;        /* of the last try, or NULL */
    gboolean is_refusing;      /* gives that error without another try */
    struct ChangeSet *changes; /* while several are being made as one */
    guint interface_index;     /* or 0 while it is gone */

    PortAllocator ports;
    guint last_sync_port, expiry_timer;
    int state_lock;
} Registry;

/* Brings back all that the state file has, or fails. It serves from the default main context. */
Registry *registry_new(const RegistryConfig *config, GError **error);
void registry_free(Registry *registry);
G_DEFINE_AUTOPTR_CLEANUP_FUNC(Registry, registry_free)

/* Makes the changes that `job` asks for with one write of the state. If that write fails, they are
 * undone, and `job` is called once more, to have each of them refused. */
void registry_change_as_one(Registry *registry, void (*job)(gpointer data), gpointer data);

/* Takes the setup, even if it fails, and gives it an ID and ports where it has none. */
Instance *registry_set_up(Registry *registry, Setup *setup, GError **error);

/* Takes a changed copy of the instance's setup, even if it fails. Its ports and its SYNC must be as
 * they were. Under the same code, numbering goes on. */
gboolean registry_change(Registry *registry, Instance *instance, Setup *setup, GError **error);
gboolean registry_release(Registry *registry, Instance *instance, GError **error);

/* Keeps a changed copy of the leases. Bearers end with their TMGI's. */
gboolean registry_set_leases(Registry *registry, Leases *leases, GError **error);

/* The same for leases that are new, and not among the registry's. */
gboolean registry_add_leases(Registry *registry, Leases *added, GError **error);

/* The same for leases that have only been made longer. They are kept even if the state cannot be
 * written, since their bearers would otherwise end. */
void registry_extend_leases(Registry *registry, Leases *leases);

/* Tells a bearer's server what an operator has ended. For another instance it does nothing. */
void registry_tell(const Registry *registry, const Setup *setup, Ending ending);

Instance *registry_find(const Registry *registry, const char *id);
Instance *registry_find_name(const Registry *registry, const char *name);

/* Returns NULL, or what is wrong that may need a restart. */
const char *registry_check_health(const Registry *registry);

/* Returns NULL, or why the registry cannot take another instance now. */
const char *registry_check_ready(Registry *registry);
