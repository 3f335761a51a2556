/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Reads pcap and pcapng files. */
#pragma once

#include "trace/flow_table.h"

/* Gets a UDP packet, of whose payload `present` bytes were captured. Returns FALSE to fail. */
typedef gboolean datagram_fn(gpointer data, const McfecDatagram *d, gsize present, gint64 time_us,
                             GError **error);

/* Calls back for each UDP packet in a file. An error does not name the file. */
gboolean capture_visit(const char *path, datagram_fn *visit, gpointer data, GError **error);

/* "-" is standard input. A file that breaks off gives what it has, with a warning. The flows
 * are those of RTP or, if there is an SDP, those under its FEC. It fails if there are none. */
FlowTable *capture_read(const char *path, const char *sdp_path, GError **error);
