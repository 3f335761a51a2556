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
struct WorkerPool {
    guint threads;
    GPtrArray *workers;
    guint64 *loads; /* of each, in bit/s */
};

WorkerPool *worker_pool_new(guint threads, GError **error)
{
    WorkerPool *workers = g_new(WorkerPool, 1);

    *workers = (WorkerPool){ threads, g_ptr_array_new_with_free_func((GDestroyNotify)worker_free),
                             g_new0(guint64, 2 * threads) };
    for (guint i = 0; workers && i < 2 * threads; i++) {
        Worker *worker = worker_new(i < threads ? WORKER_PLAIN : WORKER_GIVES_WAY, error);

        if (worker)
            g_ptr_array_add(workers->workers, worker);
        else
            g_clear_pointer(&workers, worker_pool_free);
    }
    return workers;
}

void worker_pool_free(WorkerPool *workers)
{
    g_ptr_array_unref(workers->workers);
    g_free(workers->loads);
    g_free(workers);
}

/* By the most that its packets could make of it, whatever rate it has declared. */
static gboolean is_heavy(const Setup *setup)
{
    return setup->repairs ||
           (setup->scheme && (setup->mtu_bytes > MOST_LIGHT_MTU_BYTES ||
                              (code_is_raptor(setup_code(setup)) &&
                               setup_most_block_bytes(setup) > MOST_LIGHT_BLOCK_BYTES)));
}

static Worker *worker_of(const WorkerPool *workers, const Instance *instance)
{
    return workers->workers->pdata[instance->seat.worker];
}

gboolean worker_pool_add(WorkerPool *workers, Instance *instance, GError **error)
{
    const guint first = is_heavy(instance->setup) ? workers->threads : 0;
    guint idlest = first;

    for (guint i = first; i < first + workers->threads; i++)
        if (workers->loads[i] < workers->loads[idlest])
            idlest = i;
    instance->seat.worker = idlest;
    if (!worker_add(worker_of(workers, instance), instance, error))
        return FALSE;
    workers->loads[idlest] += setup_media_bitrate(instance->setup);
    return TRUE;
}

void worker_pool_remove(WorkerPool *workers, Instance *instance)
{
    worker_remove(worker_of(workers, instance), instance);
    workers->loads[instance->seat.worker] -= setup_media_bitrate(instance->setup);
}

void worker_pool_close_inlet(WorkerPool *workers, InputSocket *input_socket)
{
    worker_close_input_socket(worker_of(workers, input_socket->instance), input_socket);
}

/* The kernel has just had back all that adding takes. Were it to fail even so, the state file has
 * the change, and a restart is the way to honour it. */
void worker_pool_refit(WorkerPool *workers, Instance *instance, Setup *setup, FecEncoder *encoder)
{
    g_autoptr(GError) error = NULL;

    worker_pool_remove(workers, instance);
    instance_refit(instance, setup, encoder);
    if (!worker_pool_add(workers, instance, &error))
        g_error("instance %s: %s", setup->id, error->message);
}

gboolean worker_pool_is_healthy(const WorkerPool *workers)
{
    for (guint i = 0; i < workers->workers->len; i++)
        if (worker_busy_ns(workers->workers->pdata[i]) > STUCK_MS * MCFEC_MS)
            return FALSE;
    return TRUE;
}
