/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "gateway/datapath/worker_pool.h"

#include "gateway/datapath/worker.h"

enum {
    /* One step of a code cannot be cut short. Under these it takes a few milliseconds at most. */
    MOST_LIGHT_MTU_BYTES = 4096,
    MOST_LIGHT_BLOCK_BYTES = 2 << 20,
    STUCK_MS = 5000,
};

/* The second half of the workers give way to the first, and have the heavy instances. */
struct Engine {
    guint threads;
    GPtrArray *workers;
    guint64 *loads; /* of each, in bit/s */
};

Engine *engine_new(guint threads, GError **error)
{
    Engine *engine = g_new(Engine, 1);

    *engine = (Engine){ threads, g_ptr_array_new_with_free_func((GDestroyNotify)worker_free),
                        g_new0(guint64, 2 * threads) };
    for (guint i = 0; engine && i < 2 * threads; i++) {
        Worker *worker = worker_new(i >= threads, error);

        if (worker)
            g_ptr_array_add(engine->workers, worker);
        else
            g_clear_pointer(&engine, engine_free);
    }
    return engine;
}

void engine_free(Engine *engine)
{
    g_ptr_array_unref(engine->workers);
    g_free(engine->loads);
    g_free(engine);
}

/* By the most that its packets could make of it, whatever rate it has declared. */
static gboolean is_heavy(const Setup *setup)
{
    return setup->scheme && (setup->mtu_bytes > MOST_LIGHT_MTU_BYTES ||
                             (code_is_raptor(setup_code(setup)) &&
                              setup_most_block_bytes(setup) > MOST_LIGHT_BLOCK_BYTES));
}

static Worker *worker_of(const Engine *engine, const Instance *instance)
{
    return engine->workers->pdata[instance->seat.worker];
}

gboolean engine_add(Engine *engine, Instance *instance, GError **error)
{
    const guint first = is_heavy(instance->setup) ? engine->threads : 0;
    guint idlest = first;

    for (guint i = first; i < first + engine->threads; i++)
        if (engine->loads[i] < engine->loads[idlest])
            idlest = i;
    instance->seat.worker = idlest;
    if (!worker_add(worker_of(engine, instance), instance, error))
        return FALSE;
    engine->loads[idlest] += setup_media_bitrate(instance->setup);
    return TRUE;
}

void engine_remove(Engine *engine, Instance *instance)
{
    worker_remove(worker_of(engine, instance), instance);
    engine->loads[instance->seat.worker] -= setup_media_bitrate(instance->setup);
}

void engine_close_inlet(Engine *engine, Inlet *inlet)
{
    worker_close_inlet(worker_of(engine, inlet->instance), inlet);
}

/* The kernel has just had back all that adding takes. Were it to fail even so, the state file has
 * the change, and a restart is the way to honour it. */
void engine_refit(Engine *engine, Instance *instance, Setup *setup, Coder *coder)
{
    g_autoptr(GError) error = NULL;

    engine_remove(engine, instance);
    instance_refit(instance, setup, coder);
    if (!engine_add(engine, instance, &error))
        g_error("instance %s: %s", setup->id, error->message);
}

gboolean engine_is_healthy(const Engine *engine)
{
    for (guint i = 0; i < engine->workers->len; i++)
        if (worker_busy_ns(engine->workers->pdata[i]) > STUCK_MS * MCFEC_MS)
            return FALSE;
    return TRUE;
}
