/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "group.h"

#include "util/big_endian.h"

#include <string.h>

typedef struct Stream {
    guint64 name; /* its GUK-ID and SSRC */
    CryptoContext *context;
    GList place;
} Stream;

struct Group {
    McfecGroupKey gmk;
    McfecService service;
    gint64 talker_id;    /* the GUK-ID for a short MKI, or -1 */
    GHashTable *streams; /* by name */
    GQueue by_age;       /* the latest heard first */
};

static void stream_free(gpointer stream)
{
    crypto_context_free(((Stream *)stream)->context);
    g_free(stream);
}

Group *group_new(const McfecGroupKey *gmk, McfecService service)
{
    Group *group = g_new0(Group, 1);

    group->gmk = *gmk;
    group->service = service;
    group->talker_id = -1;
    group->streams = g_hash_table_new_full(g_int64_hash, g_int64_equal, NULL, stream_free);
    return group;
}

void group_free(Group *group)
{
    g_hash_table_unref(group->streams);
    explicit_bzero(group, sizeof(*group));
    g_free(group);
}

guint32 group_id(const Group *group)
{
    return group->gmk.id;
}

gboolean group_has_key(const Group *group, const McfecGroupKey *gmk, McfecService service)
{
    return group->service == service && !memcmp(&group->gmk, gmk, sizeof(*gmk));
}

void group_set_talker(Group *group, const gchar *user)
{
    group->talker_id = user && *user ? (gint64)mcfec_group_key_user_id(&group->gmk, user) : -1;
}

void group_master_key(MasterKey *key, const McfecGroupKey *gmk, McfecService service,
                      guint32 user_id)
{
    *key = (MasterKey){ .cipher = CIPHER_GCM, .mki_size = GROUP_MKI_BYTES };
    write_be32(key->mki, gmk->id);
    write_be32(key->mki + 4, user_id);
    mcfec_group_key_derive(gmk, MCFEC_KEY_FOR_MEDIA, service, user_id, key->bytes);
}

static void add_stream(Group *group, guint64 name, CryptoContext *context)
{
    Stream *stream = g_new(Stream, 1);

    if (group->by_age.length == GROUP_MAX_STREAMS)
        g_hash_table_remove(group->streams,
                            &((Stream *)g_queue_pop_tail_link(&group->by_age)->data)->name);
    *stream = (Stream){ name, context, { .data = stream } };
    g_hash_table_insert(group->streams, &stream->name, stream);
    g_queue_push_head_link(&group->by_age, &stream->place);
}

static srtp_err_status_t try_newcomer(Group *group, guint64 name, Packet *p, gint64 index)
{
    MasterKey key;

    group_master_key(&key, &group->gmk, group->service, (guint32)(name >> 32));

    CryptoContext *context = crypto_context_new(&key, packet_ssrc(p));
    explicit_bzero(&key, sizeof(key));
    if (!context)
        return srtp_err_status_alloc_fail;

    const srtp_err_status_t status = packet_unprotect(p, context, index);
    if (status == srtp_err_status_ok)
        add_stream(group, name, context);
    else
        crypto_context_free(context);
    return status;
}

srtp_err_status_t group_unprotect(Group *group, Packet *p, guint form)
{
    const gboolean is_short = form & GROUP_HAS_SHORT_MKI, lacks_roc = form & GROUP_LACKS_ROC;
    MasterKey named = { .cipher = CIPHER_GCM,
                        .mki_size = is_short ? sizeof(group->gmk.id) : GROUP_MKI_BYTES };
    const gsize fields_bytes = named.mki_size + (lacks_roc ? 0 : ROC_BYTES);
    gint64 index = -1;

    if (p->size < fields_bytes || (p->is_rtcp && !lacks_roc) || (is_short && group->talker_id < 0))
        return srtp_err_status_bad_mki;
    memcpy(named.mki, p->data + p->size - fields_bytes, named.mki_size);
    if (read_be32(named.mki) != group->gmk.id ||
        !packet_strip_fields(p, &named, lacks_roc ? 0 : GROUP_ROC_INTERVAL, &index))
        return srtp_err_status_bad_mki;

    const guint64 user_id = is_short ? (guint64)group->talker_id : read_be32(named.mki + 4);
    const guint64 name = user_id << 32 | packet_ssrc(p);
    Stream *stream = g_hash_table_lookup(group->streams, &name);
    if (lacks_roc && !p->is_rtcp)
        index = estimate_index(stream ? stream->context->highest : -1, packet_sequence(p));
    if (!stream)
        return try_newcomer(group, name, p, index);

    const srtp_err_status_t status = packet_unprotect(p, stream->context, index);
    if (status == srtp_err_status_ok) {
        g_queue_unlink(&group->by_age, &stream->place);
        g_queue_push_head_link(&group->by_age, &stream->place);
    }
    return status;
}
