/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "session/bins/session_diff.h"

#include "session/bins/port_id.h"
#include "support/endpoint.h"
#include "support/fec_code.h"

gboolean endpoints_are_alike(const McfecEndpoint *a, const McfecEndpoint *b)
{
    return endpoint_is_same(a, b) && !g_strcmp0(a->zone, b->zone) && a->ttl == b->ttl &&
           a->excludes == b->excludes &&
           (a->sources && b->sources
                ? g_strv_equal((const gchar *const *)a->sources, (const gchar *const *)b->sources)
                : a->sources == b->sources);
}

gboolean cryptos_are_alike(const McfecCrypto *a, const McfecCrypto *b)
{
    gboolean is_alike = !g_strcmp0(a->suite, b->suite) && a->key_count == b->key_count &&
                        a->roc_interval == b->roc_interval;

    for (guint i = 0; is_alike && i < a->key_count; i++)
        is_alike = g_str_equal(a->keys[i].hex, b->keys[i].hex) &&
                   !g_strcmp0(a->keys[i].mki_hex, b->keys[i].mki_hex) &&
                   a->keys[i].lifetime == b->keys[i].lifetime;
    return is_alike;
}

static gboolean rtcps_are_alike(const McfecRtcp *a, const McfecRtcp *b)
{
    return a->path == b->path && endpoints_are_alike(&a->endpoint, &b->endpoint) &&
           a->asks_receivers == b->asks_receivers && a->receivers_bitrate == b->receivers_bitrate &&
           a->xr_block_bytes == b->xr_block_bytes && a->asks_post_repair == b->asks_post_repair &&
           a->has_summaries == b->has_summaries && endpoints_are_alike(&a->feedback, &b->feedback);
}

static gboolean codes_are_alike(const McfecRepairFlow *a, const McfecRepairFlow *b)
{
    return code_is_same(a->code, b->code) && a->kmax == b->kmax &&
           a->has_format_b == b->has_format_b && a->payload_type == b->payload_type &&
           a->symbol_bytes == b->symbol_bytes && a->size_is_open == b->size_is_open &&
           a->window_ms == b->window_ms && a->long_window_ms == b->long_window_ms;
}

static gboolean has_same_fec(const McfecSession *before, const McfecSourceFlow *a,
                             const McfecSession *after, const McfecSourceFlow *b)
{
    gboolean is_same = a->id == b->id && a->repairs->len == b->repairs->len &&
                       a->tag_bytes == b->tag_bytes && a->tag_depth == b->tag_depth;

    for (guint depth = 0; is_same && depth < a->repairs->len; depth++)
        is_same = repair_index(before, a, depth) == repair_index(after, b, depth) &&
                  codes_are_alike(a->repairs->pdata[depth], b->repairs->pdata[depth]);
    return is_same;
}

static gboolean is_alike(const McfecSession *before, const McfecSession *after, guint index)
{
    if (index >= after->sources->len)
        return FALSE;

    const McfecSourceFlow *a = mcfec_session_get_source(before, index);
    const McfecSourceFlow *b = mcfec_session_get_source(after, index);
    return a->kind == b->kind && a->service == b->service && !a->fault == !b->fault &&
           a->is_only_rtcp == b->is_only_rtcp && endpoints_are_alike(&a->endpoint, &b->endpoint) &&
           (a->caps && b->caps ? gst_caps_is_strictly_equal(a->caps, b->caps)
                               : a->caps == b->caps) &&
           cryptos_are_alike(&a->crypto, &b->crypto) && rtcps_are_alike(&a->rtcp, &b->rtcp) &&
           /* A group's keys are derived for a service. */
           (!a->crypto.suite || a->crypto.key_count || before->service == after->service) &&
           has_same_fec(before, a, after, b);
}

gboolean source_flow_stays(const McfecSession *before, const McfecSession *after, guint index)
{
    if (!is_alike(before, after, index))
        return FALSE;

    const McfecSourceFlow *a = mcfec_session_get_source(before, index)->rtcp_of;
    const McfecSourceFlow *b = mcfec_session_get_source(after, index)->rtcp_of;
    return a && b ? source_index(before, a) == source_index(after, b) : a == b;
}

static gboolean carries(const McfecSession *session, guint index, guint primary)
{
    return index < session->repairs->len && primary_repair_index(session, index) == primary;
}

gboolean repair_ports_stay(const McfecSession *before, const McfecSession *after, guint index)
{
    for (guint i = 0; i < MAX(before->repairs->len, after->repairs->len); i++) {
        if (carries(before, i, index) != carries(after, i, index))
            return FALSE;
        if (!carries(before, i, index))
            continue;

        const McfecRepairFlow *a = mcfec_session_get_repair(before, i);
        const McfecRepairFlow *b = mcfec_session_get_repair(after, i);
        if (!endpoints_are_alike(&a->endpoint, &b->endpoint) || a->bitrate != b->bitrate ||
            a->bitrate_is_net != b->bitrate_is_net)
            return FALSE;
    }
    return TRUE;
}
