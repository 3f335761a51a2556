/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Map Group To Bearer and Unmap Group To Bearer (3GPP TS 24.380 clause 8.4, TS 24.581 clause 9.3).
 */
#include "support/tmgi.h"
#include "util/big_endian.h"
#include "util/rtcp.h"

#include <gst/gst.h>

enum {
    VERSION_BITS = 0x80,
    VERSION_MASK = 0xc0,
    SUBTYPE_MASK = 0x1f,
    SUBTYPE_BEARER_ANNOUNCEMENT = 3,
    HEADER_BYTES = 12,
    NAME_BYTES = 4,
    PORT_BYTES = 4,
};

enum {
    FIELD_SUBCHANNEL,
    FIELD_TMGI,
    FIELD_GROUP,
    /* From here on the length has two bytes (TS 24.380 clause 8.1.3). */
    FIRST_LONG_FIELD = 192,
};

/* A subchannel is line numbers and the IP version in 4 bits each, spare bits, ports and an address.
 */
typedef struct Layout {
    const gchar *name, *old_name;
    guint count, ports_at;
    McfecSlot lines[MCFEC_SLOTS], ports[MCFEC_SLOTS];
} Layout;

static const Layout layouts[] = {
    [MCFEC_SERVICE_MCVIDEO] = { "MCV3",
                                "MCV3",
                                4,
                                6,
                                { MCFEC_SLOT_VIDEO, MCFEC_SLOT_AUDIO, MCFEC_SLOT_CONTROL,
                                  MCFEC_SLOT_FEC },
                                { MCFEC_SLOT_CONTROL, MCFEC_SLOT_VIDEO, MCFEC_SLOT_AUDIO,
                                  MCFEC_SLOT_FEC } },
    [MCFEC_SERVICE_MCPTT] = { "MCMC",
                              "MCCP",
                              2,
                              2,
                              { MCFEC_SLOT_AUDIO, MCFEC_SLOT_CONTROL },
                              { MCFEC_SLOT_CONTROL, MCFEC_SLOT_AUDIO } },
};

static McfecService service_of_app(const guint8 *name)
{
    for (McfecService s = MCFEC_SERVICE_MCVIDEO; s <= MCFEC_SERVICE_MCPTT; s++)
        if (!memcmp(name, layouts[s].name, NAME_BYTES) ||
            !memcmp(name, layouts[s].old_name, NAME_BYTES))
            return s;
    return MCFEC_SERVICE_NONE;
}

static guint8 nibble_at(const guint8 *bytes, guint index)
{
    return bytes[index / 2] >> (index % 2 ? 0 : 4) & 15;
}

static gboolean read_subchannel(McfecSubchannel *s, const Layout *layout, const guint8 *value,
                                gsize size)
{
    gsize at = layout->ports_at;

    if (size < at || nibble_at(value, layout->count) > 1)
        return FALSE;
    *s = (McfecSubchannel){ .address_bytes = nibble_at(value, layout->count) ? 16 : 4 };
    for (guint i = 0; i < layout->count; i++)
        s->lines[layout->lines[i]] = nibble_at(value, i);
    for (guint i = 0; i < layout->count; i++) {
        if (!s->lines[layout->ports[i]])
            continue;

        const guint32 port = size - at >= PORT_BYTES ? read_be32(value + at) : 0;
        if (!port || port > G_MAXUINT16)
            return FALSE;
        s->ports[layout->ports[i]] = (guint16)port;
        at += PORT_BYTES;
    }
    if (!s->lines[layout->lines[0]] || size - at != s->address_bytes)
        return FALSE;
    memcpy(s->address, value + at, s->address_bytes);
    return TRUE;
}

static gboolean read_field(McfecMapMessage *m, guint id, const guint8 *value, gsize size)
{
    switch (id) {
    case FIELD_SUBCHANNEL:
        return read_subchannel(&m->subchannel, &layouts[m->service], value, size);
    case FIELD_TMGI:
        m->tmgi = (McfecTmgi){ .size = (guint8)size };
        memcpy(m->tmgi.bytes, value, MIN(size, TMGI_BYTES));
        return size == TMGI_BYTES || size == TMGI_SERVICE_BYTES;
    case FIELD_GROUP:
        memcpy(m->group, value, size);
        m->group[size] = '\0';
        return strlen(m->group) == size;
    default:
        return TRUE;
    }
}

static gboolean read_fields(McfecMapMessage *m, const guint8 *at, const guint8 *end)
{
    while (at < end) {
        const gboolean is_long = at[0] >= FIRST_LONG_FIELD;
        const gssize size = is_long ? read_be16(at + 1) : at[1];

        if (2 + is_long + size > end - at || !read_field(m, at[0], at + 2 + is_long, size))
            return FALSE;
        at += GST_ROUND_UP_4(2 + is_long + size);
    }
    return *m->group &&
           (m->type == MCFEC_UNMAP_GROUP || (m->tmgi.size && m->subchannel.address_bytes));
}

gboolean mcfec_is_bearer_announcement_message(const guint8 *data, gsize size)
{
    return size >= 4 + NAME_BYTES && data[0] == (VERSION_BITS | SUBTYPE_BEARER_ANNOUNCEMENT) &&
           data[1] == RTCP_APP && service_of_app(data + 4);
}

McfecMapResult mcfec_map_message_read(McfecMapMessage *message, const guint8 **data,
                                      const guint8 *end)
{
    const guint8 *p = *data;
    const gssize size = end - p >= 4 ? 4 + 4 * read_be16(p + 2) : 0;

    *data = end;
    if (!size || size > end - p || (p[0] & VERSION_MASK) != VERSION_BITS || !is_rtcp_type(p[1]))
        return MCFEC_MAP_MALFORMED;
    *data = p + size;
    if (p[1] != RTCP_APP || (p[0] & SUBTYPE_MASK) > MCFEC_UNMAP_GROUP)
        return MCFEC_MAP_OTHER;
    if (size < HEADER_BYTES)
        return MCFEC_MAP_MALFORMED;
    *message = (McfecMapMessage){ .type = p[0] & SUBTYPE_MASK,
                                  .ssrc = read_be32(p + 4),
                                  .service = service_of_app(p + 8) };
    if (!message->service)
        return MCFEC_MAP_OTHER;
    return read_fields(message, p + HEADER_BYTES, p + size) ? MCFEC_MAP_GOOD : MCFEC_MAP_MALFORMED;
}

static guint8 *write_field(guint8 *to, guint id, const void *value, gsize size)
{
    memset(to, 0, GST_ROUND_UP_4(2 + size));
    to[0] = (guint8)id;
    to[1] = (guint8)size;
    memcpy(to + 2, value, size);
    return to + GST_ROUND_UP_4(2 + size);
}

static guint8 *write_subchannel(guint8 *to, const McfecSubchannel *s, const Layout *layout)
{
    guint8 value[6 + MCFEC_SLOTS * PORT_BYTES + sizeof(s->address)] = { 0 },
                                                *at = value + layout->ports_at;

    for (guint i = 0; i < layout->count; i++) {
        value[i / 2] |= s->lines[layout->lines[i]] << (i % 2 ? 0 : 4);
        if (s->lines[layout->ports[i]]) {
            write_be32(at, s->ports[layout->ports[i]]);
            at += PORT_BYTES;
        }
    }
    value[layout->count / 2] = s->address_bytes == 4 ? 0 : 1 << 4;
    memcpy(at, s->address, sizeof(s->address));
    return write_field(to, FIELD_SUBCHANNEL, value, at + (s->address_bytes == 4 ? 4 : 16) - value);
}

gsize mcfec_map_message_write(const McfecMapMessage *message, guint8 *to)
{
    const Layout *layout =
        &layouts[message->service == MCFEC_SERVICE_MCPTT ? MCFEC_SERVICE_MCPTT
                                                         : MCFEC_SERVICE_MCVIDEO];
    guint8 *at = write_field(to + HEADER_BYTES, FIELD_GROUP, message->group,
                             strnlen(message->group, MCFEC_MAP_MAX_GROUP_BYTES));

    if (message->type == MCFEC_MAP_GROUP) {
        at = write_field(at, FIELD_TMGI, message->tmgi.bytes, MIN(message->tmgi.size, TMGI_BYTES));
        at = write_subchannel(at, &message->subchannel, layout);
    }
    to[0] = VERSION_BITS | message->type;
    to[1] = RTCP_APP;
    write_be16(to + 2, (at - to) / 4 - 1);
    write_be32(to + 4, message->ssrc);
    memcpy(to + 8, layout->name, NAME_BYTES);
    return at - to;
}
