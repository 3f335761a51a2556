/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "peer.h"

enum {
    HEADER_BYTES = 20,
    IS_REQUEST = 0x80,
    IS_PROXIABLE = 0x40,
    IS_REPEATED = 0x10,
    HAS_VENDOR = 0x80,
    IS_MANDATORY = 0x40,
    FIRST_3GPP_CODE = 500,
    CAPABILITIES = 257,
    ACTION = 8388662,
    NOTIFICATION = 8388663,
    MB2C = 16777335,
    SESSION_ID = 263,
    ORIGIN_REALM = 296,
};

static void append_word(GByteArray *to, guint32 word)
{
    g_byte_array_append(to, (guint8 *)&(guint32){ GUINT32_TO_BE(word) }, 4);
}

static guint32 word_at(const guint8 *at)
{
    return (guint32)at[0] << 24 | at[1] << 16 | at[2] << 8 | at[3];
}

static GByteArray *avp(guint code, const void *data, guint size)
{
    const gboolean is_3gpp = code >= FIRST_3GPP_CODE;
    GByteArray *out = g_byte_array_new();

    append_word(out, code);
    append_word(out, (is_3gpp * HAS_VENDOR | IS_MANDATORY) * (1U << 24) | (8 + 4 * is_3gpp + size));
    if (is_3gpp)
        append_word(out, 10415);
    return g_byte_array_append(g_byte_array_append(out, data, size), (const guint8 *)"\0\0",
                               -size % 4);
}

GByteArray *number(guint code, guint32 value)
{
    return avp(code, &(guint32){ GUINT32_TO_BE(value) }, 4);
}

GByteArray *text(guint code, const char *value)
{
    return avp(code, value, strlen(value));
}

GByteArray *hex(guint code, const char *digits)
{
    g_autoptr(GByteArray) data = g_byte_array_sized_new(1);

    for (; *digits; digits += 2)
        g_byte_array_append(
            data,
            &(guint8){ g_ascii_xdigit_value(digits[0]) * 16 + g_ascii_xdigit_value(digits[1]) }, 1);
    return avp(code, data->data, data->len);
}

static GByteArray *append_all(GByteArray *to, GByteArray **avps)
{
    for (; *avps; avps++) {
        g_byte_array_append(to, (*avps)->data, (*avps)->len);
        g_byte_array_unref(*avps);
    }
    return to;
}

GByteArray *group_of(guint code, GByteArray **members)
{
    g_autoptr(GByteArray) data = append_all(g_byte_array_sized_new(1), members);

    return avp(code, data->data, data->len);
}

guint free_tcp_port(void)
{
    g_autoptr(GSocketAddress) any = g_inet_socket_address_new_from_string("127.0.0.1", 0);
    g_autoptr(GSocket) socket = g_socket_new(G_SOCKET_FAMILY_IPV4, G_SOCKET_TYPE_STREAM, 0, NULL);

    g_assert_true(g_socket_bind(socket, any, FALSE, NULL));
    return udp_port(socket);
}

/* `start` has the flags and the command, and `ids` the application and the two identifiers. */
static gboolean send_message(const Peer *s, guint32 start, const guint32 ids[3], GByteArray *taken)
{
    g_autoptr(GByteArray) message = g_byte_array_new();

    append_word(message, 1 << 24 | (HEADER_BYTES + taken->len));
    append_word(message, start);
    for (int i = 0; i < 3; i++)
        append_word(message, ids[i]);
    append_all(message, (GByteArray *[]){ taken, NULL });
    return g_output_stream_write_all(g_io_stream_get_output_stream(G_IO_STREAM(s->connection)),
                                     message->data, message->len, NULL, NULL, NULL);
}

#define body(...) append_all(g_byte_array_new(), (GByteArray *[]){ __VA_ARGS__, NULL })

static gboolean read_up_to(Peer *s, guint size)
{
    const guint had = s->heard->len;
    gsize got = 0;

    g_byte_array_set_size(s->heard, size);
    g_input_stream_read_all(g_io_stream_get_input_stream(G_IO_STREAM(s->connection)),
                            s->heard->data + had, size - had, &got, NULL, NULL);
    return got == size - had;
}

/* Each request that comes meanwhile is answered. */
static gboolean await(Peer *s, guint command)
{
    for (;;) {
        g_byte_array_set_size(s->heard, 0);
        if (!read_up_to(s, HEADER_BYTES) || !read_up_to(s, word_at(s->heard->data) & 0xffffff))
            return FALSE;

        const guint8 *header = s->heard->data;
        const guint32 ids[] = { word_at(header + 8), word_at(header + 12), word_at(header + 16) };
        if (header[4] & IS_REQUEST)
            send_message(s, word_at(header + 4) & ~(IS_REQUEST * (1U << 24)), ids,
                         body(number(RESULT_CODE, 2001), text(ORIGIN_HOST, s->name),
                              text(ORIGIN_REALM, "localdomain")));
        if ((word_at(header + 4) & 0xffffff) == command)
            return TRUE;
    }
}

Peer *peer_connect(guint port, const char *name)
{
    g_autoptr(GSocketClient) client =
        g_object_new(G_TYPE_SOCKET_CLIENT, "enable-proxy", FALSE, "timeout", 20, NULL);
    g_autoptr(GSocketAddress) to = g_inet_socket_address_new_from_string("127.0.0.1", port);
    Peer *s = g_new(Peer, 1);

    *s = (Peer){ .name = name, .origin = name, .heard = g_byte_array_new() };
    for (int i = 0;
         i < 100 &&
         !(s->connection = g_socket_client_connect(client, G_SOCKET_CONNECTABLE(to), NULL, NULL));
         i++)
        g_usleep(10000);
    g_assert_nonnull(s->connection);
    send_message(s, IS_REQUEST * (1U << 24) | CAPABILITIES, (guint32[]){ 0, 1, 1 },
                 body(text(ORIGIN_HOST, name), text(ORIGIN_REALM, "localdomain"),
                      hex(257, "00017f000001"), number(VENDOR_ID, 0), text(269, "test"),
                      group(260, number(VENDOR_ID, 10415), number(258, MB2C))));
    g_assert_true(await(s, CAPABILITIES));
    return s;
}

void peer_free(Peer *s)
{
    g_object_unref(s->connection);
    g_byte_array_unref(s->heard);
    g_free(s);
}

gboolean peer_ask_with(Peer *s, GByteArray **avps)
{
    static guint32 count = 1;
    g_autofree char *session = g_strdup_printf("%s;%u", s->origin, count += !s->repeats);
    GByteArray *all = append_all(body(text(SESSION_ID, session), number(258, MB2C), number(277, 1),
                                      text(ORIGIN_HOST, s->origin),
                                      text(ORIGIN_REALM, "localdomain"), text(283, "localdomain")),
                                 avps);

    return send_message(
               s, (IS_REQUEST | IS_PROXIABLE | s->repeats * IS_REPEATED) * (1U << 24) | ACTION,
               (guint32[]){ MB2C, count, count }, all) &&
           await(s, ACTION);
}

void peer_await_notification(Peer *s)
{
    g_assert_true(await(s, NOTIFICATION));
}

/* The first AVP at the end of the path, in whichever group has one. */
static const guint8 *find(const guint8 *at, const guint8 *end, const guint *path, gsize *size)
{
    for (; at < end; at += ((word_at(at + 4) & 0xffffff) + 3) & ~3U) {
        const guint8 *data = at + (at[4] & HAS_VENDOR ? 12 : 8),
                     *after = at + (word_at(at + 4) & 0xffffff);

        *size = after - data;
        if (word_at(at) == *path && (!path[1] || (data = find(data, after, path + 1, size))))
            return data;
    }
    return NULL;
}

char *heard_hex_at(const Peer *s, const guint *path)
{
    gsize size;
    const guint8 *data =
        find(s->heard->data + HEADER_BYTES, s->heard->data + s->heard->len, path, &size);
    char *digits = data ? g_malloc0(2 * size + 1) : NULL;

    for (gsize i = 0; data && i < size; i++)
        g_snprintf(digits + 2 * i, 3, "%02x", data[i]);
    return digits;
}

gint64 heard_number_at(const Peer *s, const guint *path)
{
    g_autofree char *digits = heard_hex_at(s, path);

    return digits ? (gint64)g_ascii_strtoull(digits, NULL, 16) : -1;
}
