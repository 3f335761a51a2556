/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "gateway/state/lease.h"

#include "gateway/refusal.h"

static void clear(gpointer lease)
{
    const Holder *h = &((Lease *)lease)->holder;
    const char *texts[] = { h->host, h->realm, h->identity, h->via, ((Lease *)lease)->stored };

    for (gsize i = 0; i < G_N_ELEMENTS(texts); i++)
        g_free((char *)texts[i]);
}

static void release(gpointer lease)
{
    g_rc_box_release_full(lease, clear);
}

Leases *leases_new(void)
{
    return g_hash_table_new_full(g_str_hash, g_str_equal, NULL, release);
}

static void share(gpointer tmgi, gpointer lease, gpointer copy)
{
    g_hash_table_insert(copy, tmgi, g_rc_box_acquire(lease));
}

void leases_add(Leases *leases, Leases *more)
{
    g_hash_table_foreach(more, share, leases);
}

Leases *leases_copy(Leases *leases)
{
    Leases *copy = leases_new();

    leases_add(copy, leases);
    return copy;
}

void leases_put(Leases *leases, const Lease *lease)
{
    const Holder *h = &lease->holder;
    Lease *own = g_rc_box_dup(sizeof(*lease), (Lease *)lease);

    own->holder = (Holder){ g_strdup(h->host), g_strdup(h->realm), g_strdup(h->identity),
                            g_strdup(h->via),  h->restart_counter, h->has_heartbeat };
    own->stored = NULL;
    g_hash_table_replace(leases, own->tmgi, own);
}

static void append(G_GNUC_UNUSED gpointer tmgi, gpointer lease, gpointer list)
{
    g_ptr_array_add(list, lease);
}

static int compare(gconstpointer a, gconstpointer b)
{
    return strcmp((*(Lease *const *)a)->tmgi, (*(Lease *const *)b)->tmgi);
}

GPtrArray *leases_list(Leases *leases)
{
    GPtrArray *list = g_ptr_array_new();

    g_hash_table_foreach(leases, append, list);
    g_ptr_array_sort(list, compare);
    return list;
}

json_t *lease_describe(const Lease *lease)
{
    json_t *object = json_object();

    json_object_set_new(object, "tmgi", json_string(lease->tmgi));
    json_object_set_new(object, "expires", json_integer(lease->expires));
    json_object_set_new(object, "host", json_string(lease->holder.host));
    json_object_set_new(object, "realm", json_string(lease->holder.realm));
    json_object_set_new(object, "identity", json_string(lease->holder.identity));
    json_object_set_new(object, "via", json_string(lease->holder.via));
    if (lease->holder.restart_counter != NO_RESTART_COUNTER)
        json_object_set_new(object, "restart_counter", json_integer(lease->holder.restart_counter));
    if (lease->holder.has_heartbeat)
        json_object_set_new(object, "heartbeat", json_true());
    if (lease->last_flow_id)
        json_object_set_new(object, "last_flow_id", json_integer(lease->last_flow_id));
    return object;
}

json_t *leases_describe(Leases *leases)
{
    g_autoptr(GPtrArray) all = leases_list(leases);
    json_t *list = json_array();

    for (guint i = 0; i < all->len; i++)
        json_array_append_new(list, lease_describe(all->pdata[i]));
    return list;
}

static gboolean read_lease(Lease *lease, json_t *object, GError **error)
{
    Holder *h = &lease->holder;
    guint counter = 0;
    const gboolean ok =
        json_require(object, "tmgi expires host realm identity via", error) &&
        json_get_hex(object, "tmgi", lease->tmgi, sizeof(lease->tmgi), error) &&
        json_get_number(object, "expires", 0, G_MAXUINT, &lease->expires, error) &&
        json_get_text(object, "host", &h->host, error) &&
        json_get_text(object, "realm", &h->realm, error) &&
        json_get_text(object, "identity", &h->identity, error) &&
        json_get_text(object, "via", &h->via, error) &&
        json_get_flag(object, "heartbeat", &h->has_heartbeat, error) &&
        json_get_number(object, "last_flow_id", 0, G_MAXUINT16, &lease->last_flow_id, error) &&
        json_get_number(object, "restart_counter", 0, G_MAXUINT, &counter, error);

    h->restart_counter =
        json_object_get(object, "restart_counter") ? (gint64)counter : NO_RESTART_COUNTER;
    return ok;
}

gboolean leases_read(Leases *leases, json_t *list, GError **error)
{
    for (guint i = 0; list && i < json_array_size(list); i++) {
        Lease lease = { 0 };

        if (!read_lease(&lease, json_array_get(list, i), error) ||
            (g_hash_table_contains(leases, lease.tmgi) &&
             !malformed(error, "it is listed twice"))) {
            g_prefix_error(error, "TMGI %u: ", i + 1);
            return FALSE;
        }
        leases_put(leases, &lease);
    }
    return TRUE;
}
