/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Reads all of a bin's sockets in one thread, where a udpsrc would take one for each. A packet that
 * may be RTCP gets a GstNetAddressMeta. Any thread may call these, but for the reader's own. */
#pragma once

#include <gio/gio.h>
#include <gst/gst.h>

typedef struct UdpInput UdpInput;

/* Takes the packet. It must not block, since all other sockets would wait. */
typedef void UdpPacketFunc(gpointer target, GstBuffer *packet, GstClockTime waited);

typedef struct UdpPortSetup {
    GSocket *socket;
    UdpPacketFunc *take;
    gpointer target;     /* a GObject */
    GPtrArray *sources;  /* of GInetAddress: the only senders to take, or NULL for any */
    gboolean excludes;   /* all but those are taken */
    const gchar *advice; /* a warning for when the socket overflows, or NULL */
} UdpPortSetup;

/* Warnings come from `owner`, which must outlast it. */
UdpInput *udp_input_new(GstElement *owner);
void udp_input_free(UdpInput *input);

/* For one that has no port left: closes its own descriptors, and lets its count and warning start
 * over. */
void udp_input_reset(UdpInput *input);

/* It will not warn of overflow, since that has been done. */
void udp_input_keep_quiet(UdpInput *input);

/* While it is not running, packets wait in their sockets. To stop waits for the thread. */
void udp_input_set_running(UdpInput *input, gboolean is_running);

/* `id` is the caller's, and must not be in use. It takes its own references to what the setup
 * names. Fails only if the process has no descriptor left. */
gboolean udp_input_add(UdpInput *input, guint id, const UdpPortSetup *setup, GError **error);

/* With `drains`, what waits in the socket is first passed on in the caller's thread. The reader
 * keeps no reference to the socket, so its port can be had again at once. */
void udp_input_remove(UdpInput *input, guint id, gboolean drains);

/* A reference to the socket of this ID, or NULL. */
GSocket *udp_input_get_socket(UdpInput *input, guint id);

/* Each socket's own address and port, in order. */
gchar **udp_input_list_addresses(UdpInput *input);

/* The packets that the kernel has had no room for, in all sockets that it has had. */
guint64 udp_input_overflows(UdpInput *input);
