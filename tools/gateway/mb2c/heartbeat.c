/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "gateway/mb2c/heartbeat.h"

#include "diameter/remote_node.h"

enum {
    /* The standard leaves open when a failure is no longer transient. */
    MOST_MISSES = 4,
    /* From here on an answer is a relay's, or says that none could be had. */
    FIRST_ROUTING_CODE = 3000,
    LAST_ROUTING_CODE = 3999,
};

/* To one server, which may have several nodes */
typedef struct Path {
    guint misses, unanswered;
    gboolean is_heard;   /* since the last round */
    gboolean is_due;     /* to be asked in this one */
    gboolean is_reached; /* since it was last asked */
} Path;

static struct {
    Registry *registry;
    GHashTable *paths; /* by a server's identity, in lower case */
    guint timer;
} watch;

static Path *path_of(const char *identity)
{
    g_autofree char *key = g_ascii_strdown(identity, -1);

    return watch.paths ? g_hash_table_lookup(watch.paths, key) : NULL;
}

void heartbeat_note(const char *identity)
{
    Path *path = path_of(identity);

    if (path)
        *path = (Path){ .unanswered = path->unanswered, .is_heard = TRUE, .is_reached = TRUE };
}

/* Frees those of a server's TMGIs that it got before its counter reached this. */
static void release_older(const char *identity, gint64 counter, const char *cause)
{
    g_autoptr(GPtrArray) all = leases_list(watch.registry->leases);
    g_autoptr(Leases) left = leases_copy(watch.registry->leases);
    g_autoptr(GError) error = NULL;

    for (guint i = 0; i < all->len; i++) {
        const Lease *lease = all->pdata[i];

        if (!g_ascii_strcasecmp(lease->holder.identity, identity) &&
            lease->holder.restart_counter < counter)
            g_hash_table_remove(left, lease->tmgi);
    }
    if (g_hash_table_size(left) == all->len)
        return;
    if (registry_set_leases(watch.registry, left, &error))
        g_printerr("warning: peer %s %s, so its TMGIs and bearers are released\n", identity, cause);
    else
        g_printerr("warning: peer %s %s, but keeps its TMGIs: %s\n", identity, cause,
                   error->message);
}

static void on_answer(struct msg *answer, gpointer taken)
{
    g_autofree char *identity = taken;
    const gint64 code =
        answer ? avp_number(avp_find(answer, AVP_RESULT_CODE), 0) : FIRST_ROUTING_CODE;
    Path *path = path_of(identity);

    if (!path)
        return;
    path->unanswered -= path->unanswered > 0;
    if (code < FIRST_ROUTING_CODE || code > LAST_ROUTING_CODE) {
        path->misses = 0;
        path->is_reached = TRUE;
        release_older(identity,
                      avp_number(avp_find(answer, AVP_RESTART_COUNTER), NO_RESTART_COUNTER),
                      "has restarted");
    } else if (!path->is_reached && !path->unanswered && ++path->misses >= MOST_MISSES) {
        release_older(identity, G_MAXINT64, "answers no heartbeat");
    }
}

static void ask(const Holder *holder)
{
    struct msg *request = message_new_request(remote_node_settings(), COMMAND_NOTIFICATION,
                                              holder->host, holder->realm);

    avp_add_number(request, AVP_RESTART_COUNTER, watch.registry->restart_counter);
    remote_node_ask(request, holder->via, on_answer, g_strdup(holder->identity));
}

static Path *next_path(const char *identity)
{
    const Path *known = path_of(identity);
    Path next = known ? *known : (Path){ .is_heard = TRUE };

    next.is_due = !next.is_heard && !next.unanswered;
    next.is_reached &= !next.is_due;
    next.is_heard = FALSE;
    return g_memdup2(&next, sizeof(next));
}

/* Each node that holds a TMGI is asked, and one answer does for all. The table is made anew, so
 * that it forgets the servers that hold nothing. */
static gboolean on_round(G_GNUC_UNUSED gpointer data)
{
    g_autoptr(GPtrArray) leases = leases_list(watch.registry->leases);
    g_autoptr(GHashTable) nodes = g_hash_table_new_full(g_str_hash, g_str_equal, g_free, NULL);
    GHashTable *paths = g_hash_table_new_full(g_str_hash, g_str_equal, g_free, g_free);

    for (guint i = 0; i < leases->len; i++) {
        const Holder *holder = &((Lease *)leases->pdata[i])->holder;
        g_autofree char *key = g_ascii_strdown(holder->identity, -1);

        if (!holder->has_heartbeat ||
            !g_hash_table_add(nodes, g_strconcat(key, "\n", holder->host, NULL)))
            continue;
        if (!g_hash_table_contains(paths, key))
            g_hash_table_insert(paths, g_strdup(key), next_path(key));

        Path *path = g_hash_table_lookup(paths, key);
        path->unanswered += path->is_due;
        if (path->is_due)
            ask(holder);
    }
    g_clear_pointer(&watch.paths, g_hash_table_unref);
    watch.paths = paths;
    return G_SOURCE_CONTINUE;
}

void heartbeat_start(Registry *registry, guint interval_s)
{
    watch.registry = registry;
    watch.timer = interval_s ? g_timeout_add(1000 * interval_s, on_round, NULL) : 0;
}

void heartbeat_stop(void)
{
    g_clear_handle_id(&watch.timer, g_source_remove);
    g_clear_pointer(&watch.paths, g_hash_table_unref);
}
