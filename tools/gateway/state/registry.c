/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "gateway/state/registry.h"

#include "gateway/descriptors.h"
#include "gateway/log.h"
#include "gateway/refusal.h"
#include "gateway/state/admission.h"
#include "gateway/state/change_set.h"
#include "gateway/state/state_file.h"

#include <net/if.h>
#include <unistd.h>

enum {
    SYNC_PORTS = 2 * MAX_INSTANCES,
    USUAL_SOCKETS = 3, /* of an instance: for one flow, its RTCP, and sending */
    MB2C_RESTART_US = 5 * G_USEC_PER_SEC,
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

Instance *registry_find_name(const Registry *registry, const char *name)
{
    for (guint i = 0; *name && i < registry->instances->len; i++)
        if (g_str_equal(instance_at(registry, i)->setup->name, name))
            return instance_at(registry, i);
    return NULL;
}

static void log_change(const Registry *registry, const char *text)
{
    if (registry->changes)
        g_ptr_array_add(registry->changes->events, g_strdup(text));
    else
        log_line(LOG_CHANGE, registry->who, "%s", text);
}

static void log_event(const Registry *registry, const Setup *setup, const char *event)
{
    g_autoptr(GString) line = g_string_new("");

    g_string_printf(line, "Instance %s", setup->id);
    if (*setup->name)
        g_string_append_printf(line, " \"%s\"", setup->name);
    if (*setup->tmgi)
        g_string_append_printf(line, " on TMGI %s", setup->tmgi);
    g_string_append_printf(line, ": %s", event);
    log_change(registry, line->str);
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
    if (!descriptors_suffice())
        return refuse(error, REFUSAL_FULL, DESCRIPTORS_ARE_SHORT);
    if (registry->instances->len >= MAX_INSTANCES)
        return refuse(error, REFUSAL_FULL, "a gateway holds at most %d instances", MAX_INSTANCES);
    if (registry_find(registry, setup->id))
        return malformed(error, "its ID is used twice");
    if (registry_find_name(registry, setup->name))
        return refuse(error, REFUSAL_CONFLICT, "another instance has the name \"%s\"", setup->name);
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

    g_autoptr(Instance) instance =
        instance_new(setup, &registry->config->allow_list, registry->interface_index, error);
    if (!instance || !port_allocator_bind(&registry->ports, instance, error))
        return NULL;
    if (!descriptors_suffice()) {
        g_set_error(error, REFUSAL, REFUSAL_FULL, DESCRIPTORS_ARE_SHORT);
        return NULL;
    }
    for (guint i = 0; i < setup->warnings->len; i++)
        g_printerr("warning: instance %s: %s\n", setup->id, (char *)setup->warnings->pdata[i]);
    if (instance->is_bearer)
        registry->last_sync_port = setup->sync.to.port;
    instance_fit_rate(instance);
    g_ptr_array_add(registry->instances, instance);
    return g_steal_pointer(&instance);
}

static gboolean write_state(Registry *registry, Leases *leases, const Instance *changed,
                            Setup *replacement)
{
    g_autoptr(GPtrArray) setups = g_ptr_array_new();
    const gboolean could_save = !registry->save_error;

    for (guint i = 0; i < registry->instances->len; i++) {
        Setup *setup =
            instance_at(registry, i) == changed ? replacement : instance_at(registry, i)->setup;

        if (setup && !*setup->declaration && has_its_tmgi(setup, leases))
            g_ptr_array_add(setups, setup);
    }
    descriptors_suffice();
    g_clear_error(&registry->save_error);
    if (state_save(&(State){ setups, leases, registry->restart_counter }, registry->state_path,
                   &registry->save_error))
        return TRUE;
    g_prefix_error(&registry->save_error, "cannot write the state file: ");
    if (could_save)
        log_line(LOG_WARNING, NULL, "%s", registry->save_error->message);
    return FALSE;
}

/* As it is to be: with these leases, and with one instance's setup replaced, or with NULL gone. */
static gboolean save(Registry *registry, Leases *leases, const Instance *changed,
                     Setup *replacement, GError **error)
{
    if (registry->changes)
        registry->changes->needs_saving = TRUE;
    if (registry->changes || !registry->state_path || (changed && *changed->setup->declaration) ||
        (!registry->is_refusing && write_state(registry, leases, changed, replacement)))
        return TRUE;
    g_propagate_error(error, g_error_copy(registry->save_error));
    return FALSE;
}

static gboolean save_as_it_is(Registry *registry)
{
    return save(registry, registry->leases, NULL, NULL, NULL);
}

static void keep_changes(Registry *registry, ChangeSet *changes)
{
    GHashTableIter each;
    Instance *instance;

    change_set_keep(changes, registry->workers);
    g_hash_table_iter_init(&each, changes->old_setups);
    while (g_hash_table_iter_next(&each, (gpointer *)&instance, NULL))
        make_way_for(registry, instance->setup);
    for (guint i = 0; i < changes->events->len; i++)
        log_change(registry, changes->events->pdata[i]);
}

static gboolean try_as_one(Registry *registry, void (*job)(gpointer data), gpointer data)
{
    g_autoptr(ChangeSet) changes = change_set_new(registry->leases, registry->instances);

    registry->changes = changes;
    job(data);
    registry->changes = NULL;
    if (!changes->needs_saving || save_as_it_is(registry)) {
        keep_changes(registry, changes);
        return TRUE;
    }
    change_set_undo(changes, registry->workers, registry->instances);
    g_hash_table_unref(registry->leases);
    registry->leases = g_hash_table_ref(changes->leases);
    return FALSE;
}

void registry_change_as_one(Registry *registry, void (*job)(gpointer data), gpointer data)
{
    if ((!registry->save_error || save_as_it_is(registry)) && try_as_one(registry, job, data))
        return;
    registry->is_refusing = TRUE;
    job(data);
    registry->is_refusing = FALSE;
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
    if (!*setup->id)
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
    if (save(registry, registry->leases, instance, setup, error)) {
        if (worker_pool_add(registry->workers, instance, error)) {
            if (registry->changes)
                change_set_note_new(registry->changes, instance);
            else
                make_way_for(registry, setup);
            log_event(registry, setup, "set up");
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

    g_autofree char *event = setup_describe_change(instance->setup, setup);
    if (registry->changes)
        change_set_note_change(registry->changes, instance);
    worker_pool_refit(registry->workers, instance, g_steal_pointer(&taken),
                      needs_coder     ? g_steal_pointer(&encoder)
                      : setup->scheme ? instance->encoder
                                      : NULL);
    if (!registry->changes)
        make_way_for(registry, setup);
    log_event(registry, setup, event);
    return TRUE;
}

static void stop(Registry *registry, Instance *instance)
{
    guint index = 0;

    log_event(registry, instance->setup, "released");
    g_ptr_array_find(registry->instances, instance, &index);
    g_ptr_array_steal_index(registry->instances, index);
    if (registry->changes) {
        g_ptr_array_add(registry->changes->ended, instance);
        return;
    }
    worker_pool_remove(registry->workers, instance);
    instance_free(instance);
}

static gboolean log_those_missing(const Registry *registry, Leases *of, Leases *from,
                                  const char *event)
{
    gboolean is_any = FALSE;
    GHashTableIter each;
    const Lease *lease;

    g_hash_table_iter_init(&each, of);
    while (g_hash_table_iter_next(&each, NULL, (gpointer *)&lease)) {
        if (g_hash_table_contains(from, lease->tmgi))
            continue;

        g_autofree char *line = g_strdup_printf(
            "TMGI %s: %s", lease->tmgi, lease->expires <= lease_time_now() ? "expired" : event);
        log_change(registry, line);
        is_any = TRUE;
    }
    return is_any;
}

/* Returns whether any has ended. */
static gboolean log_leases(const Registry *registry, Leases *before)
{
    log_those_missing(registry, registry->leases, before, "allocated");
    return log_those_missing(registry, before, registry->leases, "released");
}

static void adopt_leases(Registry *registry, Leases *leases)
{
    g_autoptr(Leases) before = registry->leases;

    registry->leases = g_hash_table_ref(leases);
    if (leases == before || !log_leases(registry, before))
        return;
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

/* A set of changes copies the leases only once. */
gboolean registry_add_leases(Registry *registry, Leases *added, GError **error)
{
    const gboolean is_own_copy = registry->changes && registry->leases != registry->changes->leases;
    g_autoptr(Leases) leases =
        is_own_copy ? g_hash_table_ref(registry->leases) : leases_copy(registry->leases);

    if (is_own_copy)
        log_those_missing(registry, added, leases, "allocated");
    leases_add(leases, added);
    return registry_set_leases(registry, leases, error);
}

void registry_extend_leases(Registry *registry, Leases *leases)
{
    adopt_leases(registry, leases);
    save_as_it_is(registry);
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
    tell(registry, lease, NULL, ENDING_OF_TMGI);
    return TRUE;
}

/* It needs no disk: after a restart they would expire again. */
static gboolean end_expired(Registry *registry)
{
    if (!g_hash_table_find(registry->leases, has_expired, registry))
        return FALSE;

    g_autoptr(Leases) leases = leases_copy(registry->leases);
    g_hash_table_foreach_remove(leases, expire, registry);
    adopt_leases(registry, leases);
    return TRUE;
}

static void follow_interface(Registry *registry)
{
    const char *name = registry->config->interface;
    const guint index = name ? if_nametoindex(name) : 0;

    if (index == registry->interface_index || (!index && errno != ENODEV))
        return;
    registry->interface_index = index;
    log_line(index ? LOG_NOTICE : LOG_WARNING, NULL, "the interface %s is %s", name,
             index ? "there again" : "gone");
    for (guint i = 0; index && i < registry->instances->len; i++) {
        packet_output_move(&instance_at(registry, i)->output, index);
        port_allocator_join_again(&registry->ports, instance_at(registry, i));
    }
}

static gboolean on_second(gpointer data)
{
    Registry *registry = data;

    descriptors_suffice();
    follow_interface(registry);
    if (end_expired(registry) || registry->save_error)
        save_as_it_is(registry);
    return G_SOURCE_CONTINUE;
}

const char *registry_check_health(const Registry *registry)
{
    if (!worker_pool_is_healthy(registry->workers))
        return "a worker is stuck";
    return registry->mb2c_down_since_us &&
                   g_get_monotonic_time() - registry->mb2c_down_since_us > MB2C_RESTART_US
               ? "MB2-C is down, and does not start again"
               : NULL;
}

const char *registry_check_ready(Registry *registry)
{
    if (registry->mb2c_down_since_us)
        return "MB2-C is starting again";
    if (!descriptors_have_room_for(USUAL_SOCKETS))
        return DESCRIPTORS_ARE_SHORT;
    if (registry->state_path && (!state_has_room(registry->state_path) ||
                                 (registry->save_error && !save_as_it_is(registry))))
        return "the state file cannot be written";
    follow_interface(registry);
    if (registry->config->interface && !registry->interface_index)
        return "the interface of --iface is gone";
    if (registry->instances->len >= MAX_INSTANCES)
        return "it has the most instances that a gateway holds";
    return port_allocator_have_room(&registry->ports) ? NULL : "none of --ports can be bound";
}

static gboolean restore(Registry *registry, GError **error)
{
    g_auto(State) state = { 0 };

    if (!state_load(&state, registry->state_path, error))
        return FALSE;
    registry->restart_counter =
        state.restart_counter ? state.restart_counter : registry->restart_counter;
    g_hash_table_unref(registry->leases);
    registry->leases = g_hash_table_ref(state.leases);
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
                               config->allow_list.last_port, 0, config->interface },
                    .interface_index = config->interface ? if_nametoindex(config->interface) : 0,
                    .expiry_timer = g_timeout_add(1000, on_second, registry),
                    .state_lock = -1 };
    if ((config->state_path &&
         (!(registry->state_path = state_find_file(config->state_path, error)) ||
          (registry->state_lock = state_lock(registry->state_path, error)) < 0)) ||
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
    g_clear_error(&registry->save_error);
    g_free(registry->state_path);
    g_free(registry);
}
