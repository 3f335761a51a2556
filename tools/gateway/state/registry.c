/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "gateway/state/registry.h"

#include "gateway/http/setup_request.h"
#include "gateway/refusal.h"
#include "gateway/state/admission.h"
#include "gateway/state/state_file.h"

#include <unistd.h>

enum {
    SYNC_PORTS = 2 * MAX_INSTANCES
};

static Instance *instance_at(const Site *site, guint index)
{
    return site->instances->pdata[index];
}

Instance *site_find(const Site *site, const char *id)
{
    for (guint i = 0; i < site->instances->len; i++)
        if (!g_ascii_strcasecmp(instance_at(site, i)->setup->id, id))
            return instance_at(site, i);
    return NULL;
}

static void log_event(const Setup *setup, const char *event)
{
    g_print("Instance %s on TMGI %s: %s\n", setup->id, setup->tmgi, event);
}

/* A new instance may take a port to which only RTCP went so far. */
static void make_way_for(Site *site, const Setup *newcomer)
{
    for (guint i = 0; i < site->instances->len; i++) {
        Instance *instance = instance_at(site, i);

        for (guint route = 0;
             !setup_has_sync(instance->setup) && route < instance->setup->routes->len; route++) {
            Address *to = &setup_route(instance->setup, route)->rtcp_destination;

            if (!to->port || !setup_sends_to(newcomer, to))
                continue;
            g_printerr("warning: instance %s: the RTCP of flow %u is no longer carried: instance "
                       "%s has its port\n",
                       instance->setup->id, route, newcomer->id);
            to->port = 0;
            g_clear_pointer(&instance->setup->stored, g_free);
            engine_close_inlet(site->engine, instance_rtcp(instance, route));
        }
    }
}

static gboolean has_its_tmgi(const Setup *setup, Leases *leases)
{
    return !setup_is_bearer(setup) || g_hash_table_contains(leases, setup->tmgi);
}

static gboolean check_newcomer(const Site *site, Setup *setup, GError **error)
{
    if (site->instances->len >= MAX_INSTANCES)
        return refuse(error, REFUSAL_FULL, "a gateway holds at most %d instances", MAX_INSTANCES);
    if (site_find(site, setup->id))
        return malformed(error, "its ID is used twice");
    if (!has_its_tmgi(setup, site->leases))
        return malformed(error, "its TMGI is not allocated");
    return admission_check(&(Neighbours){ &site->config->fence, site->instances, NULL }, setup,
                           error);
}

/* Lists the instance, but does not start it. */
static Instance *admit(Site *site, Setup *setup, GError **error)
{
    if (!check_newcomer(site, setup, error)) {
        setup_free(setup);
        return NULL;
    }

    g_autoptr(Instance) instance =
        instance_new(setup, &site->config->fence, site->config->multicast_interface, error);
    if (!instance || !ports_bind(&site->ports, instance, error))
        return NULL;
    for (guint i = 0; i < setup->warnings->len; i++)
        g_printerr("warning: instance %s: %s\n", setup->id, (char *)setup->warnings->pdata[i]);
    if (instance->is_bearer)
        site->last_sync_port = setup->sync.to.port;
    instance_fit_rate(instance);
    g_ptr_array_add(site->instances, instance);
    return g_steal_pointer(&instance);
}

/* As it is to be: with these leases, and with one instance's setup replaced, or with NULL gone. */
static gboolean save(Site *site, Leases *leases, const Instance *changed, Setup *replacement,
                     GError **error)
{
    g_autoptr(GPtrArray) setups = g_ptr_array_new();

    if (!site->config->state_path)
        return TRUE;
    for (guint i = 0; i < site->instances->len; i++) {
        Setup *setup = instance_at(site, i) == changed ? replacement : instance_at(site, i)->setup;

        if (setup && has_its_tmgi(setup, leases))
            g_ptr_array_add(setups, setup);
    }
    site->cannot_save = !state_save(&(State){ setups, leases, site->restart_counter },
                                    site->config->state_path, error);
    g_prefix_error(error, "cannot write the state file: ");
    return !site->cannot_save;
}

/* SYNC does not name its bearer, so each has a port of its own at the MBMS gateway. They are taken
 * in turn, so that no bearer goes on the air as the one that had its port a moment before. */
static gboolean choose_sync_port(const Site *site, Sync *sync, GError **error)
{
    const Neighbours all = { &site->config->fence, site->instances, NULL };
    const guint first = site->config->sync.to.port,
                count = MIN(SYNC_PORTS, G_MAXUINT16 + 1 - first);

    *sync = site->config->sync;
    for (guint n = 1; n <= count; n++) {
        sync->to.port =
            (guint16)(first + (MAX(site->last_sync_port, first - 1) + n - first) % count);
        if (admission_check_address(&all, &sync->to, NULL))
            return TRUE;
    }
    return refuse(error, REFUSAL_FULL, "all ports from that of --sync up are in use");
}

Instance *site_set_up(Site *site, Setup *setup, GError **error)
{
    g_snprintf(setup->id, sizeof(setup->id), "%08x%08x", g_random_int(), g_random_int());
    if (setup_is_bearer(setup) && site->config->sync.to.port &&
        !choose_sync_port(site, &setup->sync, error)) {
        setup_free(setup);
        return NULL;
    }

    Instance *instance = admit(site, setup, error);
    if (!instance)
        return NULL;
    if (setup->adaptive.is_on)
        media_name_report_ports(setup);
    if (save(site, site->leases, NULL, NULL, error)) {
        if (engine_add(site->engine, instance, error)) {
            make_way_for(site, setup);
            log_event(setup, "set up");
            return instance;
        }
        save(site, site->leases, instance, NULL, NULL);
    }
    g_ptr_array_remove(site->instances, instance);
    return NULL;
}

gboolean site_change(Site *site, Instance *instance, Setup *setup, GError **error)
{
    g_autoptr(Setup) taken = setup;
    const gboolean needs_coder = setup->scheme && !setup_has_same_code(setup, instance->setup);
    g_autoptr(Coder) coder = NULL;

    if (!admission_check(&(Neighbours){ &site->config->fence, site->instances, instance }, setup,
                         error) ||
        (needs_coder &&
         !(coder = coder_new(setup, &instance->outlet, &instance->warnings, error))) ||
        !save(site, site->leases, instance, setup, error))
        return FALSE;
    engine_refit(site->engine, instance, g_steal_pointer(&taken),
                 needs_coder     ? g_steal_pointer(&coder)
                 : setup->scheme ? instance->coder
                                 : NULL);
    make_way_for(site, setup);
    log_event(setup, "changed");
    return TRUE;
}

static void stop(Site *site, Instance *instance)
{
    engine_remove(site->engine, instance);
    log_event(instance->setup, "released");
    g_ptr_array_remove(site->instances, instance);
}

gboolean site_release(Site *site, Instance *instance, GError **error)
{
    if (!save(site, site->leases, instance, NULL, error))
        return FALSE;
    stop(site, instance);
    return TRUE;
}

static void adopt_leases(Site *site, Leases *leases)
{
    g_hash_table_unref(site->leases);
    site->leases = g_hash_table_ref(leases);
    for (guint i = site->instances->len; i-- > 0;)
        if (!has_its_tmgi(instance_at(site, i)->setup, leases))
            stop(site, instance_at(site, i));
}

gboolean site_set_leases(Site *site, Leases *leases, GError **error)
{
    if (!save(site, leases, NULL, NULL, error))
        return FALSE;
    adopt_leases(site, leases);
    return TRUE;
}

/* Of one bearer, or with NULL of all that the lease has. */
static void tell(const Site *site, const Lease *lease, const Setup *only, Ending ending)
{
    g_autoptr(GArray) flow_ids = g_array_new(FALSE, FALSE, sizeof(guint));

    if (only)
        g_array_append_val(flow_ids, only->bearer.flow_id);
    for (guint i = 0; !only && i < site->instances->len; i++) {
        const Setup *setup = instance_at(site, i)->setup;

        if (setup_is_bearer(setup) && g_str_equal(setup->tmgi, lease->tmgi))
            g_array_append_val(flow_ids, setup->bearer.flow_id);
    }
    if (site->listener)
        site->listener(lease, ending, flow_ids);
}

void site_tell(const Site *site, const Setup *setup, Ending ending)
{
    if (setup_is_bearer(setup))
        tell(site, g_hash_table_lookup(site->leases, setup->tmgi), setup, ending);
}

static gboolean has_expired(G_GNUC_UNUSED gpointer tmgi, gpointer lease,
                            G_GNUC_UNUSED gpointer site)
{
    return ((Lease *)lease)->expires <= lease_time_now();
}

static gboolean expire(gpointer tmgi, gpointer lease, gpointer site)
{
    if (!has_expired(tmgi, lease, site))
        return FALSE;
    g_print("TMGI %s: expired\n", (char *)tmgi);
    tell(site, lease, NULL, ENDING_OF_TMGI);
    return TRUE;
}

/* It needs no disk: after a restart they would expire again. */
static gboolean on_second(gpointer data)
{
    Site *site = data;

    if (g_hash_table_find(site->leases, has_expired, site)) {
        g_autoptr(Leases) leases = leases_copy(site->leases);

        g_hash_table_foreach_remove(leases, expire, site);
        adopt_leases(site, leases);
        save(site, leases, NULL, NULL, NULL);
    }
    return G_SOURCE_CONTINUE;
}

const char *site_check_ready(Site *site)
{
    const char *path = site->config->state_path;
    g_autofree char *folder = path ? g_path_get_dirname(path) : NULL;

    if ((folder && access(folder, W_OK) != 0) ||
        (site->cannot_save && !save(site, site->leases, NULL, NULL, NULL)))
        return "the state file cannot be written";
    if (site->instances->len >= MAX_INSTANCES)
        return "it has the most instances that a gateway holds";
    return ports_have_room(&site->ports) ? NULL : "none of --ports can be bound";
}

static gboolean restore(Site *site, GError **error)
{
    g_auto(State) state = { 0 };

    if (!state_load(&state, site->config->state_path, error))
        return FALSE;
    site->restart_counter = state.restart_counter ? state.restart_counter : site->restart_counter;
    adopt_leases(site, state.leases);
    for (guint n = 1; state.setups->len; n++) {
        Instance *instance = admit(site, g_ptr_array_steal_index(state.setups, 0), error);

        if (!instance || !engine_add(site->engine, instance, error)) {
            g_prefix_error(error, "instance %u: ", n);
            return FALSE;
        }
        make_way_for(site, instance->setup);
    }
    return TRUE;
}

/* With nothing to count in, the time serves as a counter that goes up. */
Site *site_new(const SiteConfig *config, GError **error)
{
    g_autoptr(Site) site = g_new(Site, 1);

    *site =
        (Site){ .config = config,
                .instances = g_ptr_array_new_with_free_func((GDestroyNotify)instance_free),
                .leases = leases_new(),
                .restart_counter = lease_time_now(),
                .ports = { config->ingest, config->fence.first_port, config->fence.last_port, 0 },
                .expiry_timer = g_timeout_add(1000, on_second, site),
                .state_lock = config->state_path ? state_lock(config->state_path, error) : -1 };
    if ((config->state_path && site->state_lock < 0) ||
        !(site->engine = engine_new(config->threads, error)))
        return NULL;
    if (!config->state_path || restore(site, error))
        return g_steal_pointer(&site);
    g_prefix_error(error, "%s: ", config->state_path);
    return NULL;
}

void site_free(Site *site)
{
    g_source_remove(site->expiry_timer);
    g_clear_pointer(&site->engine, engine_free);
    g_ptr_array_unref(site->instances);
    g_hash_table_unref(site->leases);
    if (site->state_lock >= 0)
        close(site->state_lock);
    g_free(site);
}
