/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "common/report/progress.h"

#include "common/cli/cli.h"

#include <unistd.h>

void progress_start(Progress *progress, const char *task, double total)
{
    const gint64 now_us = g_get_monotonic_time();

    *progress = (Progress){ task, .total = total, .started_us = now_us, .shown_us = now_us };
    g_mutex_init(&progress->lock);
}

void progress_advance(Progress *progress, double work)
{
    const gboolean terminal = isatty(STDERR_FILENO);
    const gint64 now_us = g_get_monotonic_time();

    g_mutex_lock(&progress->lock);
    progress->done += work;
    /* A log gets a line now and then, and a terminal one line that changes. */
    if (now_us - progress->shown_us > (terminal ? G_USEC_PER_SEC / 5 : 5 * G_USEC_PER_SEC)) {
        const double share = progress->done / progress->total;
        const int left_s =
            (int)((double)(now_us - progress->started_us) / G_USEC_PER_SEC * (1 / share - 1));

        g_printerr("%s%s%s%3.0f%% done, %d:%02d left%s", terminal ? CLI_CLEAR_LINE : "",
                   progress->task ? progress->task : "", progress->task ? ": " : "", 100 * share,
                   left_s / 60, left_s % 60, terminal ? "" : "\n");
        progress->shown_us = now_us;
    }
    g_mutex_unlock(&progress->lock);
}

void progress_end(Progress *progress)
{
    if (isatty(STDERR_FILENO))
        g_printerr(CLI_CLEAR_LINE);
    g_mutex_clear(&progress->lock);
}
