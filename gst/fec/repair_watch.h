/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Notices an encoder whose settings or links leave its packets with no repair. */
#pragma once

#include <glib.h>
#include <mcfec/sender.h>

/* It starts out zero. */
typedef struct RepairWatch {
    gboolean has_warned;
    /* Of the stretch of the stream that is being watched */
    gint64 began_ns;
    guint64 ip_bytes, repairs_before;
} RepairWatch;

/* Call it for each source packet, with the count of repair packets so far and whether they have
 * anywhere to go. The first time that something is wrong, it returns what to change. */
gchar *repair_watch_check(RepairWatch *w, const mcfec_sender_config *config, gsize bytes,
                          gint64 now_ns, guint64 repairs, gboolean is_linked);
