/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "gateway/mb2c/request.h"

#include "gateway/log.h"
#include "gateway/mb2c/bearers.h"
#include "gateway/mb2c/heartbeat.h"
#include "gateway/mb2c/tmgis.h"

enum {
    MAX_NAME_BYTES = 255,
    MAX_IDENTITY_BYTES = 1024,
};

/* TMGIs are handed out from past those that were in use before a restart. */
void request_context_init(RequestContext *context, Registry *registry, const TmgiPool *pool)
{
    g_autoptr(GPtrArray) leases = leases_list(registry->leases);

    *context = (RequestContext){ registry, *pool,
                                 g_hash_table_new_full(g_str_hash, g_str_equal, g_free, NULL) };
    if (leases->len)
        context->pool.next =
            1 +
            (guint)(g_ascii_strtoull(((Lease *)leases->pdata[leases->len - 1])->tmgi, NULL, 16) >>
                    24);
}

void request_context_clear(RequestContext *context)
{
    g_clear_pointer(&context->restart_counters, g_hash_table_unref);
}

static void add_hop(GString *identity, const NodeSettings *node, const char *host, const char *hop)
{
    g_autofree char *tail = g_strconcat(" via ", hop, NULL);

    if (g_ascii_strcasecmp(hop, host) && !node_settings_name_relay(node, hop) &&
        !g_str_has_suffix(identity->str, tail))
        g_string_append(identity, tail);
}

/* Any peer can write any Origin-Host, but not hide its own name from the next on the way. */
static char *identify(const NodeSettings *node, struct msg *request, const char *host,
                      const char *via)
{
    GString *identity = g_string_new(host);

    FOR_EACH_AVP(record, request, AVP_ROUTE_RECORD) {
        g_autofree char *hop = avp_text(record);

        add_hop(identity, node, host, hop);
    }
    add_hop(identity, node, host, via);
    return g_string_free(identity, FALSE);
}

/* The first Route-Record names a server whose nodes have Origin-Hosts of their own (TS 29.468
 * clause 5.2.1). A node that is itself a peer stays a server of its own. */
static char *name_server(const NodeSettings *node, struct msg *request, const char *host)
{
    struct avp *first = avp_find(request, AVP_ROUTE_RECORD);
    g_autofree char *recorded = avp_text(first);

    if (!recorded || node_settings_name_peer(node, host) ||
        node_settings_name_relay(node, recorded))
        return g_strdup(host);
    return g_steal_pointer(&recorded);
}

static gboolean offers_heartbeat(struct msg *request)
{
    FOR_EACH_AVP(features, request, AVP_SUPPORTED_FEATURES)
        if (avp_number(avp_find(features, AVP_FEATURE_LIST_ID), 0) == FEATURE_LIST_ID)
            return (avp_number(avp_find(features, AVP_FEATURE_LIST), 0) & FEATURE_HEARTBEAT) != 0;
    return FALSE;
}

/* A server need say its counter only when it first speaks, which may be before it has a TMGI. */
static gint64 restart_counter_of(GHashTable *known, const char *identity, struct msg *request)
{
    const gint64 said = avp_number(avp_find(request, AVP_RESTART_COUNTER), NO_RESTART_COUNTER);
    gpointer counter;

    if (said == NO_RESTART_COUNTER)
        return g_hash_table_lookup_extended(known, identity, NULL, &counter)
                   ? (gint64)GPOINTER_TO_UINT(counter)
                   : said;
    if (g_hash_table_size(known) >= MAX_LEASES)
        g_hash_table_remove_all(known);
    g_hash_table_insert(known, g_strdup(identity), GUINT_TO_POINTER((guint)said));
    return said;
}

typedef struct Job {
    const Action *action;
    struct msg *request, *answer;
    struct avp *opening_end; /* the answer's last AVP before those of the job */
    gsize complaint_bytes;   /* likewise */
} Job;

/* It may be called again, and then begins anew. */
static void answer_each(gpointer data)
{
    const Job *job = data;
    const Action *a = job->action;
    struct msg *request = job->request, *answer = job->answer;
    struct avp *allocation = avp_find(request, AVP_ALLOCATION_REQUEST),
               *deallocation = avp_find(request, AVP_DEALLOCATION_REQUEST);

    for (struct avp *old; fd_msg_browse(job->opening_end, MSG_BRW_NEXT, &old, NULL) == 0 && old;)
        fd_msg_free(old);
    g_string_truncate(a->complaint, job->complaint_bytes);
    if (a->is_named)
        tmgis_follow_holder(a);
    if (allocation)
        tmgis_allocate(a, allocation, answer);
    if (deallocation)
        tmgis_deallocate(a, deallocation, answer);
    FOR_EACH_AVP(bearer, request, AVP_BEARER_REQUEST)
        bearers_answer(a, bearer, answer);
}

void request_answer(RequestContext *context, const NodeSettings *node, struct msg *request,
                    struct msg *answer)
{
    g_autofree char *host = avp_text(avp_find(request, AVP_ORIGIN_HOST));
    g_autofree char *realm = avp_text(avp_find(request, AVP_ORIGIN_REALM));
    g_autoptr(GString) complaint = g_string_new("");
    char *via = NULL;

    fd_msg_source_get(request, &via, NULL);

    g_autofree char *server = name_server(node, request, host);
    g_autofree char *identity = identify(node, request, server, via);
    const gboolean is_named = node_settings_name_peer(node, server) &&
                              strlen(host) <= MAX_NAME_BYTES && strlen(realm) <= MAX_NAME_BYTES &&
                              strlen(identity) <= MAX_IDENTITY_BYTES;
    const gint64 restart_counter =
        is_named ? restart_counter_of(context->restart_counters, identity, request)
                 : NO_RESTART_COUNTER;
    const Action a = { context->registry,
                       &context->pool,
                       { host, realm, identity, via, restart_counter,
                         restart_counter != NO_RESTART_COUNTER && offers_heartbeat(request) },
                       is_named,
                       complaint };
    if (!a.is_named)
        action_fail(&a, 0, "%.255s is not among the gateway's peers", server);
    else
        heartbeat_note(identity);
    avp_add_features(answer, OUR_FEATURES);

    g_autofree char *who = g_strdup_printf("peer %.255s", identity);
    Job job = { &a, request, answer, avp_find(answer, AVP_SUPPORTED_FEATURES), complaint->len };
    context->registry->who = who;
    registry_change_as_one(context->registry, answer_each, &job);
    context->registry->who = NULL;
    avp_add_number(answer, AVP_RESTART_COUNTER, context->registry->restart_counter);
    if (!complaint->len)
        return;

    g_autofree char *valid = g_utf8_make_valid(complaint->str, -1);
    g_autofree char *text = g_str_to_ascii(valid, "C");
    avp_add_text(answer, AVP_ERROR_MESSAGE, text);
    log_line(LOG_REFUSAL, who, "peer %.255s: %s", host, text);
}
