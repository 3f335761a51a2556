/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "common/cli/parallel.h"

#include "common/report/progress.h"

typedef struct Jobs {
    parallel_job *job;
    gpointer data;
    Progress progress;
    GError *error; /* atomic */
} Jobs;

static void run_job(gpointer number, gpointer data)
{
    Jobs *jobs = data;
    GError *error = NULL;

    if (g_atomic_pointer_get(&jobs->error))
        return;
    if (jobs->job(jobs->data, GPOINTER_TO_UINT(number) - 1, &error))
        progress_advance(&jobs->progress, 1);
    else if (!g_atomic_pointer_compare_and_exchange(&jobs->error, NULL, error))
        g_error_free(error);
}

gboolean parallel_run(const char *task, guint count, parallel_job *job, gpointer data,
                      GError **error)
{
    Jobs jobs = { .job = job, .data = data };
    GThreadPool *pool = g_thread_pool_new(run_job, &jobs, (int)g_get_num_processors(), FALSE, NULL);

    progress_start(&jobs.progress, task, count);
    for (guint number = 1; number <= count; number++)
        g_thread_pool_push(pool, GUINT_TO_POINTER(number), NULL);
    g_thread_pool_free(pool, FALSE, TRUE);
    progress_end(&jobs.progress);
    if (jobs.error)
        g_propagate_error(error, jobs.error);
    return !jobs.error;
}
