/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "gateway/declared.h"

#include "gateway/http/setup_request.h"
#include "gateway/refusal.h"
#include "gateway/state/setup_json.h"
#include "support/secret.h"

static void put_digest(char *to, gsize size, const char *text)
{
    g_autofree char *digest = g_compute_checksum_for_string(G_CHECKSUM_SHA256, text, -1);

    g_strlcpy(to, digest, size);
}

/* Its ID follows from its name, and so outlasts a restart. */
static Setup *read_one(json_t *request, const RegistryConfig *config, GError **error)
{
    g_autoptr(Secret) sdp = NULL;
    Setup *setup = json_require(request, "name", error)
                       ? setup_request_read(request, config, &sdp, error)
                       : NULL;

    if (!setup)
        return NULL;

    g_auto(GStrv) changeable = g_strsplit(SETUP_CHANGEABLE_FIELDS, " ", 0);
    g_autoptr(json_t) fixed = json_copy(request);
    for (char **field = changeable; *field; field++)
        json_object_del(fixed, *field);

    g_autoptr(Secret) text = json_dumps(fixed, JSON_SORT_KEYS);
    put_digest(setup->declaration, sizeof(setup->declaration), text);
    put_digest(setup->id, sizeof(setup->id), setup->name);
    return setup;
}

/* Or one that leaves its ports open could take theirs. */
static int chosen_ports_first(gconstpointer a, gconstpointer b)
{
    return !(*(Setup *const *)a)->ingest.port - !(*(Setup *const *)b)->ingest.port;
}

GPtrArray *declared_read(json_t *requests, const RegistryConfig *config, GError **error)
{
    g_autoptr(GPtrArray) setups = g_ptr_array_new_with_free_func((GDestroyNotify)setup_free);
    g_autoptr(GHashTable) names = g_hash_table_new(g_str_hash, g_str_equal);

    for (guint i = 0; i < json_array_size(requests); i++) {
        Setup *setup = read_one(json_array_get(requests, i), config, error);

        if (setup)
            g_ptr_array_add(setups, setup);
        if (!setup || (!g_hash_table_add(names, setup->name) &&
                       !malformed(error, "the name \"%s\" is used twice", setup->name))) {
            g_prefix_error(error, "instance %u: ", i + 1);
            return NULL;
        }
    }
    g_ptr_array_sort(setups, chosen_ports_first);
    return g_steal_pointer(&setups);
}

static gboolean change(Registry *registry, Instance *instance, const Setup *wanted, GError **error)
{
    g_autoptr(Setup) setup = setup_copy(instance->setup);

    setup->rate = wanted->rate;
    g_ptr_array_unref(setup->sources);
    setup->sources = g_ptr_array_ref(wanted->sources);

    g_autoptr(json_t) before = setup_describe(instance->setup), after = setup_describe(setup);
    return json_equal(before, after) ||
           registry_change(registry, instance, g_steal_pointer(&setup), error);
}

/* Releases those that are not wanted as they are. Returns their setups, by name. */
static GHashTable *release_outdated(Registry *registry, const GPtrArray *setups)
{
    g_autoptr(GHashTable) wanted = g_hash_table_new(g_str_hash, g_str_equal);
    GHashTable *released =
        g_hash_table_new_full(g_str_hash, g_str_equal, NULL, (GDestroyNotify)setup_free);

    for (guint i = 0; i < setups->len; i++)
        g_hash_table_add(wanted, ((Setup *)setups->pdata[i])->declaration);
    for (guint i = registry->instances->len; i-- > 0;) {
        Instance *instance = registry->instances->pdata[i];

        if (!*instance->setup->declaration ||
            g_hash_table_contains(wanted, instance->setup->declaration))
            continue;

        Setup *old = setup_copy(instance->setup);
        g_hash_table_insert(released, old->name, old);
        registry_release(registry, instance, NULL);
    }
    return released;
}

static gboolean apply_one(Registry *registry, Setup *taken, GHashTable *released, GError **error)
{
    g_autoptr(Setup) setup = taken;
    Instance *running = registry_find_name(registry, setup->name);
    const Setup *old = g_hash_table_lookup(released, setup->name);

    if (running && *running->setup->declaration)
        return change(registry, running, setup, error);
    if (registry_set_up(registry, g_steal_pointer(&setup), error))
        return TRUE;
    if (old)
        registry_set_up(registry, setup_copy(old), NULL);
    return FALSE;
}

gboolean declared_apply(Registry *registry, GPtrArray *setups, GError **error)
{
    g_autoptr(GString) faults = g_string_new("");

    registry->who = "the settings file";

    g_autoptr(GHashTable) released = release_outdated(registry, setups);
    while (setups->len) {
        g_autofree char *name = g_strdup(((Setup *)setups->pdata[0])->name);
        g_autoptr(GError) fault = NULL;

        if (!apply_one(registry, g_ptr_array_steal_index(setups, 0), released, &fault))
            g_string_append_printf(faults, "%sinstance \"%s\": %s", faults->len ? "; " : "", name,
                                   fault->message);
    }
    registry->who = NULL;
    return !faults->len || malformed(error, "%s", faults->str);
}
