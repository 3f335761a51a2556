/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The kernel's buffers for a flow's socket. A key frame comes faster than any program reads it. */
#pragma once

#include <gio/gio.h>

/* What a flow of this many bit/s needs for its key frames. */
guint socket_bytes_needed(guint64 bitrate);

/* Asks for more than that, since memory is used only while packets wait. `option` is SO_RCVBUF or
 * SO_SNDBUF. Returns what the kernel caps it at, or 0 if it gave all. */
guint socket_grow_buffer(GSocket *socket, gint option, guint64 bitrate);

/* A sentence that says which sysctl lifts the cap. */
gchar *socket_advice(gint option, guint cap_bytes, guint64 bitrate);

/* The packets that a socket has had no room for. */
guint socket_overflows(GSocket *socket);
