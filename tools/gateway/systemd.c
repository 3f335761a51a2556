/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "gateway/systemd.h"

#ifdef HAVE_SYSTEMD
#include <systemd/sd-daemon.h>

/* It comes from the main loop, so it stops if that or a worker is stuck. */
static gboolean on_watchdog(gpointer registry)
{
    if (worker_pool_is_healthy(((Registry *)registry)->workers))
        sd_notify(0, "WATCHDOG=1");
    return G_SOURCE_CONTINUE;
}

guint systemd_begin(Registry *registry)
{
    uint64_t limit_us;

    sd_notify(0, "READY=1");
    return sd_watchdog_enabled(0, &limit_us) > 0
               ? g_timeout_add((guint)(limit_us / 3000) + 1, on_watchdog, registry)
               : 0;
}

void systemd_end(guint timer)
{
    g_clear_handle_id(&timer, g_source_remove);
    sd_notify(0, "STOPPING=1");
}
#else
guint systemd_begin(G_GNUC_UNUSED Registry *registry)
{
    return 0;
}

void systemd_end(G_GNUC_UNUSED guint timer)
{
}
#endif
