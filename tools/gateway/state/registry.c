/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "gateway/state/registry.h"

#include "gateway/refusal.h"
#include "gateway/state/admission.h"
#include "gateway/state/state_file.h"

#include <unistd.h>

enum {
    SYNC_PORTS = 2 * MAX_INSTANCES
};

static Instance *instance_at(const Registry *registry, guint index)
{
    return registry->instances->pdata[index];
}

Instance *registry_find(const Registry *registry, const char *id)
{
    for (guint i = 0; i < registry->instances->len; i++)
        if (!g_ascii_strcasecmp(instance_at(registry, i)->setup->id, id))
            return instance_at(registry, i);
    return NULL;
}

static void log_event(const Setup *setup, const char *event)
{
    g_print("Instance %s on TMGI %s: %s\n", setup->id, setup->tmgi, event);
}

/* A new instance may take a port to which only RTCP went so far. */
static void make_way_for(Registry *registry, const Setup *newcomer)
{
    for (guint i = 0; i < registry->instances->len; i++) {
        Instance *instance = instance_at(registry, i);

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
            worker_pool_close_inlet(registry->workers, instance_rtcp(instance, route));
        }
    }
}

static gboolean has_its_tmgi(const Setup *setup, Leases *leases)
{
    return !setup_is_bearer(setup) || g_hash_table_contains(leases, setup->tmgi);
}

static gboolean check_newcomer(const Registry *registry, Setup *setup, GError **error)
{
    if (registry->instances->len >= MAX_INSTANCES)
        return refuse(error, REFUSAL_FULL, "a gateway holds at most %d instances", MAX_INSTANCES);
    if (registry_find(registry, setup->id))
        return malformed(error, "its ID is used twice");
    if (!has_its_tmgi(setup, registry->leases))
        return malformed(error, "its TMGI is not allocated");
    return admission_check(
        &(AdmissionContext){ &registry->config->allow_list, registry->instances, NULL }, setup,
        error);
}

/* Lists the instance, but does not start it. */
static Instance *admit(Registry *registry, Setup *setup, GError **error)
{
    if (!check_newcomer(registry, setup, error)) {
        setup_free(setup);
        return NULL;
    }

    g_autoptr(Instance) instance = instance_new(setup, &registry->config->allow_list,
                                                registry->config->multicast_interface, error);
    if (!instance || !port_allocator_bind(&registry->ports, instance, error))
        return NULL;
    for (guint i = 0; i < setup->warnings->len; i++)
        g_printerr("warning: instance %s: %s\n", setup->id, (char *)setup->warnings->pdata[i]);
    if (instance->is_bearer)
        registry->last_sync_port = setup->sync.to.port;
    instance_fit_rate(instance);
    g_ptr_array_add(registry->instances, instance);
    return g_steal_pointer(&instance);
}

/* As it is to be: with these leases, and with one instance's setup replaced, or with NULL gone. */
static gboolean save(Registry *registry, Leases *leases, const Instance *changed,
                     Setup *replacement, GError **error)
{
    g_autoptr(GPtrArray) setups = g_ptr_array_new();

    if (!registry->config->state_path)
        return TRUE;
    for (guint i = 0; i < registry->instances->len; i++) {
        Setup *setup =
            instance_at(registry, i) == changed ? replacement : instance_at(registry, i)->setup;

        if (setup && has_its_tmgi(setup, leases))
            g_ptr_array_add(setups, setup);
    }
    registry->cannot_save = !state_save(&(State){ setups, leases, registry->restart_counter },
                                        registry->config->state_path, error);
    g_prefix_error(error, "cannot write the state file: ");
    return !registry->cannot_save;
}

/* SYNC does not name its bearer, so each has a port of its own at the MBMS gateway. They are taken
 * in turn, so that no bearer goes on the air as the one that had its port a moment before. */
static gboolean choose_sync_port(const Registry *registry, Sync *sync, GError **error)
{
    const AdmissionContext all = { &registry->config->allow_list, registry->instances, NULL };
    const guint first = registry->config->sync.to.port,
                count = MIN(SYNC_PORTS, G_MAXUINT16 + 1 - first);

    *sync = registry->config->sync;
    for (guint n = 1; n <= count; n++) {
        sync->to.port =
            (guint16)(first + (MAX(registry->last_sync_port, first - 1) + n - first) % count);
        if (admission_check_address(&all, &sync->to, NULL))
            return TRUE;
    }
    return refuse(error, REFUSAL_FULL, "all ports from that of --sync up are in use");
}

Instance *registry_set_up(Registry *registry, Setup *setup, GError **error)
{
    g_snprintf(setup->id, sizeof(setup->id), "%08x%08x", g_random_int(), g_random_int());
    if (setup_is_bearer(setup) && registry->config->sync.to.port &&
        !choose_sync_port(registry, &setup->sync, error)) {
        setup_free(setup);
        return NULL;
    }

    Instance *instance = admit(registry, setup, error);
    if (!instance)
        return NULL;
    if (setup->adaptive.is_on)
        g_free(setup_write_sdp(setup, NULL));
    g_clear_pointer(&setup->media, mcfec_session_unref);
    if (save(registry, registry->leases, NULL, NULL, error)) {
        if (worker_pool_add(registry->workers, instance, error)) {
            make_way_for(registry, setup);
            log_event(setup, "set up");
            return instance;
        }
        save(registry, registry->leases, instance, NULL, NULL);
    }
    g_ptr_array_remove(registry->instances, instance);
    return NULL;
}

gboolean registry_change(Registry *registry, Instance *instance, Setup *setup, GError **error)
{
    g_autoptr(Setup) taken = setup;
    const gboolean needs_coder = setup->scheme && !setup_has_same_code(setup, instance->setup);
    g_autoptr(FecEncoder) encoder = NULL;

    if (!admission_check(
            &(AdmissionContext){ &registry->config->allow_list, registry->instances, instance },
            setup, error) ||
        (needs_coder &&
         !(encoder = fec_encoder_new(setup, &instance->output, &instance->warnings, error))) ||
        !save(registry, registry->leases, instance, setup, error))
        return FALSE;
    worker_pool_refit(registry->workers, instance, g_steal_pointer(&taken),
                      needs_coder     ? g_steal_pointer(&encoder)
                      : setup->scheme ? instance->encoder
                                      : NULL);
    make_way_for(registry, setup);
    log_event(setup, "changed");
    return TRUE;
}

static void stop(Registry *registry, Instance *instance)
{
    worker_pool_remove(registry->workers, instance);
    log_event(instance->setup, "released");
    g_ptr_array_remove(registry->instances, instance);
}

static void adopt_leases(Registry *registry, Leases *leases)
{
    g_hash_table_unref(registry->leases);
    registry->leases = g_hash_table_ref(leases);
    for (guint i = registry->instances->len; i-- > 0;)
        if (!has_its_tmgi(instance_at(registry, i)->setup, leases))
            stop(registry, instance_at(registry, i));
}

/* A bearer's flow identifier stays taken for as long as its TMGI (TS 29.468 clause 5.1). */
static Leases *leases_after(const Registry *registry, const Setup *ending)
{
    if (!setup_is_bearer(ending))
        return g_hash_table_ref(registry->leases);

    Leases *leases = leases_copy(registry->leases);
    Lease lease = *(Lease *)g_hash_table_lookup(registry->leases, ending->tmgi);
    lease.last_flow_id = MAX(lease.last_flow_id, ending->bearer.flow_id);
    leases_put(leases, &lease);
    return leases;
}

gboolean registry_release(Registry *registry, Instance *instance, GError **error)
{
    g_autoptr(Leases) leases = leases_after(registry, instance->setup);

    if (!save(registry, leases, instance, NULL, error))
        return FALSE;
    stop(registry, instance);
    adopt_leases(registry, leases);
    return TRUE;
}

gboolean registry_set_leases(Registry *registry, Leases *leases, GError **error)
{
    if (!save(registry, leases, NULL, NULL, error))
        return FALSE;
    adopt_leases(registry, leases);
    return TRUE;
}

/* Of one bearer, or with NULL of all that the lease has. */
static void tell(const Registry *registry, const Lease *lease, const Setup *only, Ending ending)
{
    g_autoptr(GArray) flow_ids = g_array_new(FALSE, FALSE, sizeof(guint));

    if (only)
        g_array_append_val(flow_ids, only->bearer.flow_id);
    for (guint i = 0; !only && i < registry->instances->len; i++) {
        const Setup *setup = instance_at(registry, i)->setup;

        if (setup_is_bearer(setup) && g_str_equal(setup->tmgi, lease->tmgi))
            g_array_append_val(flow_ids, setup->bearer.flow_id);
    }
    if (registry->on_ending)
        registry->on_ending(lease, ending, flow_ids);
}

void registry_tell(const Registry *registry, const Setup *setup, Ending ending)
{
    if (setup_is_bearer(setup))
        tell(registry, g_hash_table_lookup(registry->leases, setup->tmgi), setup, ending);
}

static gboolean has_expired(G_GNUC_UNUSED gpointer tmgi, gpointer lease,
                            G_GNUC_UNUSED gpointer registry)
{
    return ((Lease *)lease)->expires <= lease_time_now();
}

static gboolean expire(gpointer tmgi, gpointer lease, gpointer registry)
{
    if (!has_expired(tmgi, lease, registry))
        return FALSE;
    g_print("TMGI %s: expired\n", (char *)tmgi);
    tell(registry, lease, NULL, ENDING_OF_TMGI);
    return TRUE;
}

/* It needs no disk: after a restart they would expire again. */
static gboolean on_second(gpointer data)
{
    Registry *registry = data;

    if (g_hash_table_find(registry->leases, has_expired, registry)) {
        g_autoptr(Leases) leases = leases_copy(registry->leases);

        g_hash_table_foreach_remove(leases, expire, registry);
        adopt_leases(registry, leases);
        save(registry, leases, NULL, NULL, NULL);
    }
    return G_SOURCE_CONTINUE;
}

const char *registry_check_ready(Registry *registry)
{
    const char *path = registry->config->state_path;
    g_autofree char *folder = path ? g_path_get_dirname(path) : NULL;

    if ((folder && access(folder, W_OK) != 0) ||
        (registry->cannot_save && !save(registry, registry->leases, NULL, NULL, NULL)))
        return "the state file cannot be written";
    if (registry->instances->len >= MAX_INSTANCES)
        return "it has the most instances that a gateway holds";
    return port_allocator_have_room(&registry->ports) ? NULL : "none of --ports can be bound";
}

static gboolean restore(Registry *registry, GError **error)
{
    g_auto(State) state = { 0 };

    if (!state_load(&state, registry->config->state_path, error))
        return FALSE;
    registry->restart_counter =
        state.restart_counter ? state.restart_counter : registry->restart_counter;
    adopt_leases(registry, state.leases);
    for (guint n = 1; state.setups->len; n++) {
        Instance *instance = admit(registry, g_ptr_array_steal_index(state.setups, 0), error);

        if (!instance || !worker_pool_add(registry->workers, instance, error)) {
            g_prefix_error(error, "instance %u: ", n);
            return FALSE;
        }
        make_way_for(registry, instance->setup);
    }
    return TRUE;
}

/* With nothing to count in, the time serves as a counter that goes up. */
Registry *registry_new(const RegistryConfig *config, GError **error)
{
    g_autoptr(Registry) registry = g_new(Registry, 1);

    *registry =
        (Registry){ .config = config,
                    .instances = g_ptr_array_new_with_free_func((GDestroyNotify)instance_free),
                    .leases = leases_new(),
                    .restart_counter = lease_time_now(),
                    .ports = { config->ingest, config->allow_list.first_port,
                               config->allow_list.last_port, 0 },
                    .expiry_timer = g_timeout_add(1000, on_second, registry),
                    .state_lock = config->state_path ? state_lock(config->state_path, error) : -1 };
    if ((config->state_path && registry->state_lock < 0) ||
        !(registry->workers = worker_pool_new(config->threads, error)))
        return NULL;
    if (!config->state_path || restore(registry, error))
        return g_steal_pointer(&registry);
    g_prefix_error(error, "%s: ", config->state_path);
    return NULL;
}

void registry_free(Registry *registry)
{
    g_source_remove(registry->expiry_timer);
    g_clear_pointer(&registry->workers, worker_pool_free);
    g_ptr_array_unref(registry->instances);
    g_hash_table_unref(registry->leases);
    if (registry->state_lock >= 0)
        close(registry->state_lock);
    g_free(registry);
}
