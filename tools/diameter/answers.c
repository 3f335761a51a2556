/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "diameter/answers.h"

#include "util/util.h"

enum {
    KEPT = 1024,
    /* In a message's header (RFC 6733 clause 3) */
    LENGTH_AT = 1,
    LENGTH_BYTES = 3,
};

typedef struct Kept {
    char *name;
    GBytes *avps; /* those after the opening */
} Kept;

static Kept kept[KEPT];
static guint next;

static struct msg_hdr *header_of(struct msg *message)
{
    struct msg_hdr *header = NULL;

    fd_msg_hdr(message, &header);
    return header;
}

static char *name_of(struct msg *request)
{
    g_autofree char *host = avp_text(avp_find(request, AVP_ORIGIN_HOST));
    g_autofree char *session = avp_text(avp_find(request, AVP_SESSION_ID));

    return g_strdup_printf("%u\n%.255s\n%.512s", header_of(request)->msg_eteid, host, session);
}

gsize answers_measure(struct msg *answer)
{
    fd_msg_update_length(answer);
    return header_of(answer)->msg_length;
}

void answers_keep(struct msg *request, struct msg *answer, gsize opening_bytes)
{
    Kept *k = &kept[next++ % KEPT];
    guint8 *data;
    size_t size;

    g_clear_pointer(&k->name, g_free);
    g_clear_pointer(&k->avps, g_bytes_unref);
    if (fd_msg_bufferize(answer, &data, &size) != 0)
        return;
    *k = (Kept){ name_of(request), g_bytes_new(data + opening_bytes, size - opening_bytes) };
    free(data);
}

/* Returns a message that has the opening's AVPs and then these, or NULL. */
static struct msg *join(struct msg *opening, GBytes *avps)
{
    g_autoptr(GByteArray) bytes = g_byte_array_new();
    struct msg *whole = NULL;
    guint8 *data;
    size_t size;

    if (fd_msg_bufferize(opening, &data, &size) != 0)
        return NULL;
    g_byte_array_append(bytes, data, (guint)size);
    free(data);
    g_byte_array_append(bytes, g_bytes_get_data(avps, NULL), (guint)g_bytes_get_size(avps));
    write_be(bytes->data + LENGTH_AT, LENGTH_BYTES, bytes->len);

    g_autofree guint8 *copy = g_memdup2(bytes->data, bytes->len);
    return fd_msg_parse_buffer(&copy, bytes->len, &whole) == 0 ? whole : NULL;
}

gboolean answers_recall(struct msg *request, struct msg **answer)
{
    g_autofree char *name =
        header_of(request)->msg_flags & CMD_FLAG_RETRANSMIT ? name_of(request) : NULL;
    struct msg *whole = NULL;

    for (const Kept *k = kept; name && !whole && k < kept + KEPT; k++)
        if (!g_strcmp0(k->name, name))
            whole = join(*answer, k->avps);
    if (!whole)
        return FALSE;
    fd_msg_answ_detach(*answer);
    fd_msg_free(*answer);
    fd_msg_answ_associate(*answer = whole, request);
    return TRUE;
}
