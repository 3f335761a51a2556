/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The TMGIs that MC servers have been given (3GPP TS 29.468 clause 5.2). A lease never changes, so
 * a change is made to a copy of the table, which is kept only once it is on the disk. */
#pragma once

#include "gateway/state/json.h"

enum {
    MAX_LEASES = 4000,
    NO_RESTART_COUNTER = -1,
};

typedef struct Holder {
    const char *host, *realm;
    /* The host and any relays on its way that are not trusted. Only this much cannot be forged. */
    const char *identity;
    const char *via; /* the connection that it was last heard on */
    gint64 restart_counter;
    gboolean has_heartbeat; /* it has offered that feature, and said its counter */
} Holder;

typedef struct Lease {
    char tmgi[13];
    guint expires; /* in seconds since 1970 */
    Holder holder;
    guint last_flow_id; /* the highest of its bearers that have ended, or 0 */
    char *stored;       /* as the state file has it, once that is known */
} Lease;

/* Of Lease, by TMGI */
typedef GHashTable Leases;
G_DEFINE_AUTOPTR_CLEANUP_FUNC(Leases, g_hash_table_unref)

Leases *leases_new(void);
Leases *leases_copy(Leases *leases);
/* None of `more` may be there yet. */
void leases_add(Leases *leases, Leases *more);

/* Copies the lease, which takes the place of any for the same TMGI. */
void leases_put(Leases *leases, const Lease *lease);

/* In the order of their TMGIs. The array owns nothing. */
GPtrArray *leases_list(Leases *leases);

json_t *lease_describe(const Lease *lease);
json_t *leases_describe(Leases *leases);
gboolean leases_read(Leases *leases, json_t *list, GError **error);

static inline guint lease_time_now(void)
{
    return (guint)(g_get_real_time() / G_USEC_PER_SEC);
}
