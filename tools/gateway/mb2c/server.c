/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "gateway/mb2c/server.h"

#include "diameter/remote_node.h"
#include "gateway/mb2c/heartbeat.h"
#include "gateway/mb2c/request.h"

enum {
    /* A peer that has lost its connection makes a new one within 30 s (RFC 6733 clause 2.1). */
    RETRY_MS = 2000,
    RETRY_FOR_S = 90,
    FIRST_TRANSIENT_CODE = 3000,
    FIRST_PERMANENT_CODE = 5000,
};

/* A GCS-Notification-Request that is yet to be answered. */
typedef struct Notice {
    char *host, *realm, *via;
    char tmgi[13];
    Ending ending;
    GArray *flow_ids;
    gint64 until_us;
    guint timer;
} Notice;

static struct {
    RequestContext context;
    GHashTable *notices;
} face;

static void notice_free(gpointer notice)
{
    Notice *n = notice;

    g_clear_handle_id(&n->timer, g_source_remove);
    g_array_unref(n->flow_ids);
    g_free(n->host);
    g_free(n->realm);
    g_free(n->via);
    g_free(n);
}

static void add_event(struct msg *request, const Notice *n, guint flow_id)
{
    struct avp *event = avp_add_group(request, AVP_BEARER_NOTIFICATION);

    avp_add_tmgi(event, n->tmgi);
    avp_add_flow_id(event, flow_id);
    avp_add_number(event, AVP_BEARER_EVENT,
                   n->ending == ENDING_OF_FEC ? EVENT_ON_USER_PLANE : EVENT_TERMINATED);
    if (n->ending == ENDING_OF_TMGI)
        avp_add_number(event, AVP_BEARER_DIAGNOSTIC, DIAGNOSTIC_TMGI_EXPIRY);
    if (n->ending == ENDING_OF_FEC)
        avp_add_number(avp_add_group(event, AVP_USER_PLANE_RESULT), AVP_FEC_RESULT, FEC_REJECTED);
}

static AnswerHandler on_answer;

static void send_notice(Notice *n)
{
    struct msg *request =
        message_new_request(remote_node_settings(), COMMAND_NOTIFICATION, n->host, n->realm);

    if (n->ending == ENDING_OF_TMGI)
        avp_add_tmgi(avp_add_group(request, AVP_TMGI_EXPIRY), n->tmgi);
    for (guint i = 0; i < MIN(n->flow_ids->len, MB2C_MAX_ITEMS); i++)
        add_event(request, n, g_array_index(n->flow_ids, guint, i));
    avp_add_number(request, AVP_RESTART_COUNTER, face.context.registry->restart_counter);
    remote_node_ask(request, n->via, on_answer, n);
}

/* Whether what has ended is there again, under the same name. */
static gboolean is_stale(const Notice *n)
{
    const Registry *registry = face.context.registry;

    if (n->ending == ENDING_OF_TMGI)
        return g_hash_table_contains(registry->leases, n->tmgi);
    for (guint i = 0; i < registry->instances->len; i++) {
        const Setup *setup = ((Instance *)registry->instances->pdata[i])->setup;

        if (g_str_equal(setup->tmgi, n->tmgi) &&
            setup->bearer.flow_id == g_array_index(n->flow_ids, guint, 0))
            return n->ending == ENDING_OF_BEARER || setup->scheme;
    }
    return FALSE;
}

static gboolean retry(gpointer notice)
{
    Notice *n = notice;

    n->timer = 0;
    if (is_stale(n))
        g_hash_table_remove(face.notices, n);
    else
        send_notice(n);
    return G_SOURCE_REMOVE;
}

static void on_answer(struct msg *answer, gpointer notice)
{
    const gint64 code = answer ? avp_number(avp_find(answer, AVP_RESULT_CODE), FIRST_PERMANENT_CODE)
                               : FIRST_TRANSIENT_CODE;
    Notice *n = notice;

    if (code >= FIRST_TRANSIENT_CODE && code < FIRST_PERMANENT_CODE &&
        g_get_monotonic_time() < n->until_us) {
        n->timer = g_timeout_add(RETRY_MS, retry, n);
        return;
    }
    if (code >= FIRST_TRANSIENT_CODE)
        g_printerr("warning: peer %s has not taken a notification about TMGI %s\n", n->host,
                   n->tmgi);
    g_hash_table_remove(face.notices, n);
}

static void notify(const Lease *lease, Ending ending, const GArray *flow_ids)
{
    Notice *n = g_new(Notice, 1);

    *n = (Notice){ g_strdup(lease->holder.host),
                   g_strdup(lease->holder.realm),
                   g_strdup(lease->holder.via),
                   .ending = ending,
                   .until_us = g_get_monotonic_time() + RETRY_FOR_S * G_TIME_SPAN_SECOND,
                   .flow_ids = g_array_copy((GArray *)flow_ids) };
    g_strlcpy(n->tmgi, lease->tmgi, sizeof(n->tmgi));
    g_hash_table_add(face.notices, n);
    send_notice(n);
}

static void on_request(struct msg *request, struct msg *answer, G_GNUC_UNUSED gpointer data)
{
    request_answer(&face.context, remote_node_settings(), request, answer);
}

static void on_node_state(gboolean is_up)
{
    gint64 *since_us = &face.context.registry->mb2c_down_since_us;

    *since_us = is_up ? 0 : *since_us ? *since_us : g_get_monotonic_time();
}

gboolean mb2c_start(const NodeSettings *settings, const TmgiPool *pool, Registry *registry,
                    GError **error)
{
    request_context_init(&face.context, registry, pool);
    face.notices = g_hash_table_new_full(NULL, NULL, notice_free, NULL);
    registry->on_ending = notify;
    heartbeat_start(registry, pool->heartbeat_s);
    return remote_node_start(settings, on_request, on_node_state, error);
}

void mb2c_reload(const NodeSettings *settings)
{
    remote_node_reload(settings);
}

void mb2c_stop(void)
{
    heartbeat_stop();
    remote_node_stop();
    request_context_clear(&face.context);
    g_clear_pointer(&face.notices, g_hash_table_unref);
}
