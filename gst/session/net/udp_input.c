/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "session/net/udp_input.h"

#include "session/net/rx_socket.h"
#include "support/socket_buffers.h"

#include <sys/socket.h>

enum {
    PACKETS_PER_LOOK = 64,
    MAX_DRAIN_MS = 100,
};

/* A socket that the kernel gave a smaller buffer than was asked for. */
typedef struct Capped {
    GstMcfecBin *self;
    Intakes *all;
    guint cap_bytes, packets;
    guint64 bitrate;
} Capped;

typedef struct Movable {
    GstElement *udpsrc;
    IntakeRequest request; /* as announced, less its caps */
    McfecEndpoint now;     /* with a port of 0 while it is silent */
} Movable;

static void warn_of_cap(const Capped *c)
{
    g_autofree gchar *advice = socket_advice(SO_RCVBUF, c->cap_bytes, c->bitrate);

    if (g_atomic_int_compare_and_exchange(&c->all->warned_of_cap, FALSE, TRUE))
        GST_ELEMENT_WARNING(c->self, RESOURCE, SETTINGS, ("%s", advice), (NULL));
}

static GstPadProbeReturn look_for_overflow(GstPad *pad, G_GNUC_UNUSED GstPadProbeInfo *info,
                                           gpointer data)
{
    Capped *c = data;

    if (++c->packets % PACKETS_PER_LOOK || !socket_overflows(intake_socket(GST_PAD_PARENT(pad))))
        return GST_PAD_PROBE_OK;
    warn_of_cap(c);
    return GST_PAD_PROBE_REMOVE;
}

/* A cap is worth a warning if the SDP's rate needs more, or else once packets have been lost to it.
 */
static void size_buffer(GstMcfecBin *self, Intakes *all, GSocket *socket, GstPad *pad,
                        guint64 bitrate)
{
    const Capped c = { .self = self,
                       .all = all,
                       .cap_bytes = socket_grow_buffer(socket, SO_RCVBUF, bitrate),
                       .bitrate = bitrate };

    if (c.cap_bytes && c.cap_bytes < socket_bytes_needed(bitrate))
        warn_of_cap(&c);
    else if (c.cap_bytes)
        gst_pad_add_probe(pad, GST_PAD_PROBE_TYPE_BUFFER, look_for_overflow,
                          g_memdup2(&c, sizeof(c)), g_free);
}

static GstPadProbeReturn count_bytes(G_GNUC_UNUSED GstPad *pad, GstPadProbeInfo *info, gpointer all)
{
    g_atomic_pointer_add(&((Intakes *)all)->bytes, gst_buffer_get_size(info->data));
    return GST_PAD_PROBE_OK;
}

static GSocket *open_socket(GstMcfecBin *bin, const Intakes *all, McfecEndpoint *e,
                            gboolean gives_way, GError **error)
{
    const ListenerOptions options = { .interface = bin->interface,
                                      .bind_address = all->bind_address,
                                      .gives_way = gives_way };

    return listener_open(e, &options, error);
}

/* With no port it hears nothing, while its udpsrc goes on as a live source. */
static GSocket *open_silent(GError **error)
{
    return g_socket_new(G_SOCKET_FAMILY_IPV4, G_SOCKET_TYPE_DATAGRAM, G_SOCKET_PROTOCOL_UDP, error);
}

static McfecEndpoint *add_movable(Intakes *all, GstElement *udpsrc, const IntakeRequest *request)
{
    const McfecEndpoint *e = request->endpoint;
    Movable *m = g_new(Movable, 1);

    *m = (Movable){
        udpsrc,
        *request,
        { .zone = g_strdup(e->zone), .sources = g_strdupv(e->sources), .excludes = e->excludes }
    };
    m->request.caps = NULL;
    g_ptr_array_add(all->movable, m);
    return &m->now;
}

GstElement *intake_add(GstMcfecBin *bin, Intakes *all, const IntakeRequest *request, GError **error)
{
    const gboolean moves = all->movable && !request->is_fixed;
    g_autoptr(GSocket) socket =
        bin->build_error ? NULL
        : moves          ? open_silent(error)
                         : open_socket(bin, all, request->endpoint, request->gives_way, error);
    GstElement *source =
        socket ? session_bin_add(bin, "udpsrc", "socket", socket, "close-socket", FALSE,
                                 "auto-multicast", FALSE, "caps", request->caps, NULL)
               : NULL;

    if (!source)
        return NULL;

    GstPad *pad = source->srcpads->data;
    size_buffer(bin, all, socket, pad, request->bitrate);
    listener_filter(moves ? add_movable(all, source, request) : request->endpoint, pad);
    gst_pad_add_probe(pad, GST_PAD_PROBE_TYPE_BUFFER, count_bytes, all, NULL);
    return source;
}

static void movable_free(gpointer movable)
{
    endpoint_clear(&((Movable *)movable)->now);
    g_free(movable);
}

static void forget_movables(gpointer all)
{
    g_clear_pointer(&((Intakes *)all)->movable, g_ptr_array_unref);
}

void intakes_make_movable(GstMcfecBin *bin, Intakes *all)
{
    all->movable = g_ptr_array_new_with_free_func(movable_free);
    session_bin_keep(bin, all, forget_movables);
}

/* A call's last packets may have come just before its end did. */
static void drain(const Movable *m)
{
    for (guint ms = 0;
         ms < MAX_DRAIN_MS && g_socket_condition_check(intake_socket(m->udpsrc), G_IO_IN); ms++)
        g_usleep(1000);
}

/* udpsrc takes a socket only in NULL, where it loses its clock. */
static void move(GstMcfecBin *bin, const Intakes *all, Movable *m, const gchar *address, guint port)
{
    g_autoptr(GstClock) clock = gst_element_get_clock(GST_ELEMENT(bin));
    g_autoptr(GError) error = NULL;

    drain(m);
    gst_element_set_state(m->udpsrc, GST_STATE_NULL);
    g_free(m->now.address);
    m->now.address = g_strdup(address);
    m->now.port = port;

    g_autoptr(GSocket) socket =
        port ? open_socket(bin, all, &m->now, m->request.gives_way, &error) : NULL;
    if (error && !m->request.gives_way)
        session_bin_warn(bin, "%s, so a part of the call is missed", error->message);
    if (socket)
        socket_grow_buffer(socket, SO_RCVBUF, m->request.bitrate);
    if (socket || (socket = open_silent(NULL)))
        g_object_set(m->udpsrc, "socket", socket, NULL);
    gst_element_set_clock(m->udpsrc, clock);
    gst_element_set_base_time(m->udpsrc, gst_element_get_base_time(GST_ELEMENT(bin)));
    gst_element_sync_state_with_parent(m->udpsrc);
}

static guint port_in(GHashTable *ports, const Movable *m)
{
    return ports ? GPOINTER_TO_UINT(g_hash_table_lookup(ports, m->request.endpoint)) : 0;
}

/* All leave before any arrives, since one may take another's port. */
void intakes_tune(GstMcfecBin *bin, Intakes *all, const gchar *address, GHashTable *ports)
{
    for (guint i = 0; i < all->movable->len; i++) {
        Movable *m = g_ptr_array_index(all->movable, i);

        if (m->now.port && (m->now.port != port_in(ports, m) || g_strcmp0(m->now.address, address)))
            move(bin, all, m, NULL, 0);
    }
    for (guint i = 0; i < all->movable->len; i++) {
        Movable *m = g_ptr_array_index(all->movable, i);

        if (!m->now.port && port_in(ports, m))
            move(bin, all, m, address, port_in(ports, m));
    }
}

GSocket *intake_socket(GstElement *udpsrc)
{
    GSocket *socket;

    g_object_get(udpsrc, "socket", &socket, NULL);
    g_object_unref(socket);
    return socket;
}
