/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "send/map_sender.h"

#include "common/pipeline/launch.h"
#include "support/srtp_element.h"
#include "support/tx_socket.h"

/* The first three are T16, T17 and C17 of TS 24.380, and T301, T302 and C17 of TS 24.581. */
enum {
    MAP_INTERVAL_MS = 500,
    UNMAP_INTERVAL_MS = 200,
    UNMAPS = 3,
    /* The first map is sent twice in this time, so that a listener misses no word. */
    LEAD_MS = 100,
};

typedef struct Destination {
    GSocket *socket;
    GSocketAddress *address;
} Destination;

struct MapSender {
    McfecMapMessage message;
    Destination destinations[2]; /* by McfecMapType */
    GstElement *srtcp;
    gboolean follows_key_file;
    guint timer;
};

static gboolean open_destination(Destination *d, const McfecEndpoint *to, const SendOptions *o,
                                 GError **error)
{
    if (!to->address)
        return cli_fail(error, "the announcement has no address for its maps");
    if (!(d->address = tx_socket_find_destination(to, o->interface, error)) ||
        !tx_socket_check_route(d->address, o->interface, error) ||
        !(d->socket = tx_socket_open(d->address, o->interface, o->source, error)))
        return FALSE;
    g_socket_set_multicast_ttl(d->socket, o->ttl);
    tx_socket_set_dscp(d->socket, o->dscp);
    return TRUE;
}

void map_sender_set_keys(MapSender *map_sender, const McfecKeyFile *keys)
{
    const gboolean has_key = mcfec_key_file_get_key(keys, MCFEC_KEY_FOR_MAPS, 0) != NULL;

    if (has_key && !map_sender->srtcp)
        cli_note("warning: the first mscck must be there from the start, so maps are still plain");
    if (map_sender->follows_key_file && !has_key)
        cli_note("warning: there is no mscck any more, so maps keep the last one");
    else if (map_sender->follows_key_file)
        srtp_set_control_keys(map_sender->srtcp, keys, MCFEC_KEY_FOR_MAPS,
                              map_sender->message.service);
}

static gboolean open_srtcp(MapSender *m, const McfecCrypto *announced, const McfecKeyFile *keys,
                           GError **error)
{
    m->follows_key_file = !announced->suite && mcfec_key_file_get_key(keys, MCFEC_KEY_FOR_MAPS, 0);
    if (!announced->suite && !m->follows_key_file)
        return TRUE;
    if (!(m->srtcp = launch(error, "mcsrtpenc")))
        return FALSE;
    srtp_set_keys(m->srtcp, announced);
    map_sender_set_keys(m, keys);
    gst_element_set_state(m->srtcp, GST_STATE_PLAYING);
    return TRUE;
}

MapSender *map_sender_new(const SendOptions *o, const McfecSession *announcement,
                          const McfecMapMessage *map, GError **error)
{
    const McfecSourceFlow *subchannel = announcement->subchannel;
    const McfecEndpoint call = { .address = o->address,
                                 .port = map->subchannel.ports[MCFEC_SLOT_CONTROL] };
    g_autoptr(MapSender) m = g_new0(MapSender, 1);

    m->message = *map;
    m->message.ssrc = g_random_int();
    g_strlcpy(m->message.group, o->signalling.group, sizeof(m->message.group));
    if (!g_strcmp0(subchannel->endpoint.address, o->address) &&
        subchannel->endpoint.port >= o->port && subchannel->endpoint.port <= o->last_port) {
        cli_misuse(error,
                   "the bearer's maps have port %u, which the call would use too: choose another "
                   "with --to",
                   subchannel->endpoint.port);
        return NULL;
    }
    return open_destination(&m->destinations[MCFEC_MAP_GROUP], &subchannel->endpoint, o, error) &&
                   open_destination(&m->destinations[MCFEC_UNMAP_GROUP], &call, o, error) &&
                   open_srtcp(m, &subchannel->crypto, o->signalling.keys, error)
               ? g_steal_pointer(&m)
               : NULL;
}

static gboolean send_message(gpointer map_sender)
{
    const MapSender *m = map_sender;
    guint8 data[MCFEC_MAP_MAX_BYTES];
    const Destination *to = &m->destinations[m->message.type];
    g_autoptr(GstBuffer) packet = srtp_process_rtcp(
        m->srtcp, gst_buffer_new_memdup(data, mcfec_map_message_write(&m->message, data)));

    if (packet)
        tx_socket_send(to->socket, to->address, packet);
    return G_SOURCE_CONTINUE;
}

void map_sender_begin(MapSender *map_sender)
{
    for (int i = 0; i < 2; i++) {
        send_message(map_sender);
        g_usleep(LEAD_MS * 1000 / 2);
    }
    map_sender->timer = g_timeout_add(MAP_INTERVAL_MS, send_message, map_sender);
}

void map_sender_free(MapSender *map_sender)
{
    map_sender->message.type = MCFEC_UNMAP_GROUP;
    for (int i = 0; map_sender->timer && i < UNMAPS; i++) {
        g_usleep(i ? UNMAP_INTERVAL_MS * 1000 : 0);
        send_message(map_sender);
    }
    g_clear_handle_id(&map_sender->timer, g_source_remove);
    g_clear_pointer(&map_sender->srtcp, launch_free);
    for (gsize i = 0; i < G_N_ELEMENTS(map_sender->destinations); i++) {
        g_clear_object(&map_sender->destinations[i].socket);
        g_clear_object(&map_sender->destinations[i].address);
    }
    g_free(map_sender);
}
