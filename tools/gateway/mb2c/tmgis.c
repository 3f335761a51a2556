/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "gateway/mb2c/tmgis.h"

#include "support/tmgi.h"

static gboolean is_own(const Action *a, const Lease *lease)
{
    return !g_ascii_strcasecmp(lease->holder.identity, a->holder.identity);
}

/* A TMGI with no PLMN is of the gateway's. */
Claim tmgis_claim(const Action *a, struct avp *tmgi, const Lease **lease)
{
    g_autofree char *hex = avp_hex(tmgi);
    g_autofree char *whole = avp_octets(tmgi).size == TMGI_SERVICE_BYTES
                                 ? g_strdup_printf("%s%06x", hex, a->pool->plmn)
                                 : g_strdup(hex);

    *lease = g_hash_table_lookup(a->registry->leases, whole);
    if (!a->is_named)
        return CLAIM_ANOTHERS;
    if (!*lease)
        return action_fail(a, CLAIM_UNKNOWN, "TMGI %.12s is not allocated, or has expired", whole);
    return is_own(a, *lease) ? CLAIM_GOOD
                             : action_fail(a, CLAIM_ANOTHERS, "TMGI %s is not allocated to %s",
                                           whole, a->holder.identity);
}

static const Lease *renew(const Action *a, Leases *leases, const char *tmgi)
{
    const Lease *old = g_hash_table_lookup(leases, tmgi);
    Lease lease = { .expires = lease_time_now() + 1 + a->pool->lifetime_s, .holder = a->holder };

    g_strlcpy(lease.tmgi, tmgi, sizeof(lease.tmgi));
    if (old) {
        lease.holder.restart_counter = old->holder.restart_counter;
        lease.holder.has_heartbeat |= old->holder.has_heartbeat;
        lease.last_flow_id = old->last_flow_id;
    }
    leases_put(leases, &lease);
    return g_hash_table_lookup(leases, lease.tmgi);
}

static gboolean is_used_by_rest(const Registry *registry, const char *tmgi)
{
    for (guint i = 0; i < registry->instances->len; i++)
        if (g_str_equal(((Instance *)registry->instances->pdata[i])->setup->tmgi, tmgi))
            return TRUE;
    return FALSE;
}

/* In turn, so that terminals which still listen for one that was released hear nothing on it. */
const Lease *tmgis_add_new(const Action *a, Leases *leases)
{
    TmgiPool *pool = a->pool;
    Leases *held = a->registry->leases;

    for (guint tried = 0; g_hash_table_size(held) + g_hash_table_size(leases) < MAX_LEASES &&
                          tried <= pool->last - pool->first;
         tried++) {
        char tmgi[2 * TMGI_BYTES + 1];

        if (pool->next < pool->first || pool->next > pool->last)
            pool->next = pool->first;
        g_snprintf(tmgi, sizeof(tmgi), "%06x%06x", pool->next++, pool->plmn);
        if (!g_hash_table_contains(held, tmgi) && !g_hash_table_contains(leases, tmgi) &&
            !is_used_by_rest(a->registry, tmgi))
            return renew(a, leases, tmgi);
    }
    action_fail(a, 0, "the gateway has no TMGI left");
    return NULL;
}

static gboolean commit(const Action *a, Leases *leases)
{
    g_autoptr(GError) error = NULL;

    return registry_set_leases(a->registry, leases, &error) ||
           action_fail(a, FALSE, "%s", error->message);
}

static guint32 refresh(const Action *a, struct avp *request, GPtrArray *granted)
{
    g_autoptr(Leases) leases = NULL;
    guint32 result = 0;

    FOR_EACH_AVP(tmgi, request, AVP_TMGI) {
        const Lease *lease;
        const Claim claim = tmgis_claim(a, tmgi, &lease);

        if (claim != CLAIM_GOOD) {
            result |= claim == CLAIM_UNKNOWN ? ALLOCATION_UNKNOWN_TMGI : ALLOCATION_REJECTED;
            continue;
        }
        leases = leases ? leases : leases_copy(a->registry->leases);
        g_ptr_array_add(granted, g_strdup(renew(a, leases, lease->tmgi)->tmgi));
    }
    if (leases)
        registry_extend_leases(a->registry, leases);
    return result;
}

static guint32 grant_new(const Action *a, gint64 wanted, GPtrArray *granted)
{
    g_autoptr(Leases) leases = leases_new();
    g_autoptr(GError) error = NULL;
    const guint refreshed = granted->len;
    guint32 result = 0;

    for (gint64 n = 0; n < MIN(wanted, MB2C_MAX_ITEMS) && !result; n++) {
        const Lease *lease = tmgis_add_new(a, leases);

        if (lease)
            g_ptr_array_add(granted, g_strdup(lease->tmgi));
        else
            result = ALLOCATION_NO_RESOURCES;
    }
    if (!result && wanted > MB2C_MAX_ITEMS)
        result = action_fail(a, ALLOCATION_TOO_MANY, "one request gets at most %d TMGIs",
                             MB2C_MAX_ITEMS);
    if (granted->len == refreshed || registry_add_leases(a->registry, leases, &error))
        return result;
    g_ptr_array_set_size(granted, (gint)refreshed);
    return result | action_fail(a, ALLOCATION_SYSTEM_ERROR, "%s", error->message);
}

void tmgis_allocate(const Action *a, struct avp *request, struct msg *answer)
{
    struct avp *response = avp_add_group(answer, AVP_ALLOCATION_RESPONSE);
    const gint64 wanted = avp_number(avp_find(request, AVP_TMGI_NUMBER), 0);
    g_autoptr(GPtrArray) granted = g_ptr_array_new_with_free_func(g_free);
    guint32 result = a->is_named ? refresh(a, request, granted) : ALLOCATION_REJECTED;

    if (a->is_named && wanted)
        result |= grant_new(a, wanted, granted);
    for (guint i = 0; i < granted->len; i++)
        avp_add_tmgi(response, granted->pdata[i]);
    if (granted->len)
        avp_add_duration(response, a->pool->lifetime_s);
    avp_add_number(response, AVP_ALLOCATION_RESULT,
                   result | (granted->len || !result ? RESULT_SUCCESS : 0));
}

static void respond(struct msg *answer, Octets tmgi, guint32 result)
{
    struct avp *response = avp_add_group(answer, AVP_DEALLOCATION_RESPONSE);

    avp_add_octets(response, AVP_TMGI, tmgi.data, tmgi.size);
    avp_add_number(response, AVP_DEALLOCATION_RESULT, result);
}

/* The answer names as many as fit in it. */
static void deallocate_all(const Action *a, struct msg *answer)
{
    g_autoptr(Leases) before = g_hash_table_ref(a->registry->leases), after = leases_copy(before);
    g_autoptr(GPtrArray) all = leases_list(before), own = g_ptr_array_new();

    for (guint i = 0; i < all->len; i++)
        if (is_own(a, all->pdata[i]) && g_hash_table_remove(after, ((Lease *)all->pdata[i])->tmgi))
            g_ptr_array_add(own, ((Lease *)all->pdata[i])->tmgi);

    const guint32 result =
        !own->len || commit(a, after) ? RESULT_SUCCESS : DEALLOCATION_SYSTEM_ERROR;
    for (guint i = 0; i < MIN(own->len, MB2C_MAX_ITEMS); i++) {
        struct avp *response = avp_add_group(answer, AVP_DEALLOCATION_RESPONSE);

        avp_add_tmgi(response, own->pdata[i]);
        avp_add_number(response, AVP_DEALLOCATION_RESULT, result);
    }
}

void tmgis_deallocate(const Action *a, struct avp *request, struct msg *answer)
{
    static const guint32 results[] = { [CLAIM_GOOD] = RESULT_SUCCESS,
                                       [CLAIM_UNKNOWN] = DEALLOCATION_UNKNOWN_TMGI,
                                       [CLAIM_ANOTHERS] = DEALLOCATION_REJECTED };
    g_autoptr(Leases) leases = leases_copy(a->registry->leases);
    Claim claims[MB2C_MAX_ITEMS] = { 0 };
    guint count = 0;

    if (!avp_find(request, AVP_TMGI) && a->is_named)
        deallocate_all(a, answer);
    FOR_EACH_AVP(tmgi, request, AVP_TMGI) {
        const Lease *lease;

        if ((claims[count++] = tmgis_claim(a, tmgi, &lease)) == CLAIM_GOOD)
            g_hash_table_remove(leases, lease->tmgi);
    }

    const gboolean is_done = !count ||
                             g_hash_table_size(leases) == g_hash_table_size(a->registry->leases) ||
                             commit(a, leases);
    count = 0;
    FOR_EACH_AVP(tmgi, request, AVP_TMGI) {
        const Claim claim = claims[count++];

        respond(answer, avp_octets(tmgi),
                claim == CLAIM_GOOD && !is_done ? DEALLOCATION_SYSTEM_ERROR : results[claim]);
    }
}

void tmgis_follow_holder(const Action *a)
{
    const gint64 counter = a->holder.restart_counter;
    g_autoptr(Leases) leases = NULL;
    GHashTableIter each;
    Lease *old;

    g_hash_table_iter_init(&each, a->registry->leases);
    while (g_hash_table_iter_next(&each, NULL, (gpointer *)&old)) {
        Lease lease = *old;

        lease.holder.via = a->holder.via;
        lease.holder.restart_counter = MAX(counter, old->holder.restart_counter);
        lease.holder.has_heartbeat |= a->holder.has_heartbeat;
        if (!is_own(a, old) || (lease.holder.restart_counter == old->holder.restart_counter &&
                                lease.holder.has_heartbeat == old->holder.has_heartbeat &&
                                g_str_equal(old->holder.via, a->holder.via)))
            continue;
        leases = leases ? leases : leases_copy(a->registry->leases);
        if (old->holder.restart_counter != NO_RESTART_COUNTER &&
            counter > old->holder.restart_counter)
            g_hash_table_remove(leases, old->tmgi);
        else
            leases_put(leases, &lease);
    }
    if (leases)
        commit(a, leases);
}
