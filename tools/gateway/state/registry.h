/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* A gateway's instances and TMGIs, whether REST or Diameter asks. Each change either fails and
 * leaves all as it was, or is in the state file before it returns. */
#pragma once

#include "gateway/datapath/worker_pool.h"
#include "gateway/state/lease.h"
#include "gateway/state/port_allocator.h"

typedef struct SiteConfig {
    Fence fence;
    Address ingest;
    guint threads;
    guint multicast_interface; /* its index, or 0 */
    const char *state_path;    /* or NULL */
    Sync sync;                 /* for bearers, with the first of their ports; or with none */
} SiteConfig;

/* What ends without its MC server having asked. */
typedef enum Ending {
    ENDING_OF_FEC,
    ENDING_OF_BEARER,
    ENDING_OF_TMGI,
} Ending;

/* `flow_ids` has a guint for each bearer that it ends for. */
typedef void SiteListener(const Lease *lease, Ending ending, const GArray *flow_ids);

typedef struct Site {
    const SiteConfig *config;
    Engine *engine;
    GPtrArray *instances; /* oldest first */
    Leases *leases;
    guint restart_counter; /* goes up when the state is lost */
    gboolean cannot_save;  /* as the last try found */
    SiteListener *listener;

    Ports ports;
    guint last_sync_port, expiry_timer;
    int state_lock;
} Site;

/* Brings back all that the state file has, or fails. It serves from the default main context. */
Site *site_new(const SiteConfig *config, GError **error);
void site_free(Site *site);
G_DEFINE_AUTOPTR_CLEANUP_FUNC(Site, site_free)

/* Takes the setup, even if it fails, and gives it an ID and ports. */
Instance *site_set_up(Site *site, Setup *setup, GError **error);

/* Takes a changed copy of the instance's setup, even if it fails. Its ports and its SYNC must be as
 * they were. Under the same code, numbering goes on. */
gboolean site_change(Site *site, Instance *instance, Setup *setup, GError **error);
gboolean site_release(Site *site, Instance *instance, GError **error);

/* Keeps a changed copy of the leases. Bearers end with their TMGI's. */
gboolean site_set_leases(Site *site, Leases *leases, GError **error);

/* Tells a bearer's server what an operator has ended. For another instance it does nothing. */
void site_tell(const Site *site, const Setup *setup, Ending ending);

Instance *site_find(const Site *site, const char *id);

/* Returns NULL, or why the site cannot take another instance now. */
const char *site_check_ready(Site *site);
