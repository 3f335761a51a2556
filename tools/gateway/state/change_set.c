/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "gateway/state/change_set.h"

static void free_any_setup(gpointer setup)
{
    if (setup)
        setup_free(setup);
}

ChangeSet *change_set_new(Leases *leases, const GPtrArray *instances)
{
    ChangeSet *set = g_new(ChangeSet, 1);

    *set = (ChangeSet){ .leases = g_hash_table_ref(leases),
                        .instances = g_ptr_array_sized_new(instances->len),
                        .old_setups = g_hash_table_new_full(NULL, NULL, NULL, free_any_setup),
                        .ended = g_ptr_array_new(),
                        .events = g_ptr_array_new_with_free_func(g_free) };
    g_ptr_array_extend(set->instances, (GPtrArray *)instances, NULL, NULL);
    return set;
}

void change_set_free(ChangeSet *set)
{
    g_hash_table_unref(set->leases);
    g_ptr_array_unref(set->instances);
    g_hash_table_unref(set->old_setups);
    g_ptr_array_unref(set->ended);
    g_ptr_array_unref(set->events);
    g_free(set);
}

void change_set_note_new(ChangeSet *set, Instance *instance)
{
    g_hash_table_insert(set->old_setups, instance, NULL);
}

void change_set_note_change(ChangeSet *set, Instance *instance)
{
    if (!g_hash_table_contains(set->old_setups, instance))
        g_hash_table_insert(set->old_setups, instance, setup_copy(instance->setup));
}

void change_set_keep(ChangeSet *set, WorkerPool *workers)
{
    for (guint i = 0; i < set->ended->len; i++) {
        g_hash_table_remove(set->old_setups, set->ended->pdata[i]);
        worker_pool_remove(workers, set->ended->pdata[i]);
        instance_free(set->ended->pdata[i]);
    }
}

void change_set_undo(ChangeSet *set, WorkerPool *workers, GPtrArray *instances)
{
    GHashTableIter each;
    Instance *instance;
    Setup *old;

    g_free(g_ptr_array_steal(instances, NULL));
    g_ptr_array_extend(instances, set->instances, NULL, NULL);
    g_hash_table_iter_init(&each, set->old_setups);
    while (g_hash_table_iter_next(&each, (gpointer *)&instance, (gpointer *)&old)) {
        if (!old) {
            worker_pool_remove(workers, instance);
            instance_free(instance);
            continue;
        }
        worker_pool_refit(workers, instance, setup_copy(old),
                          !old->scheme ? NULL
                          : setup_has_same_code(old, instance->setup)
                              ? instance->encoder
                              : fec_encoder_new(old, &instance->output, &instance->warnings, NULL));
    }
}
