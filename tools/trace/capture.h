/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Reads pcap and pcapng files. */
#pragma once

#include "trace/census.h"

/* "-" is standard input. A file that breaks off gives what it has, with a warning. The flows
 * are those of RTP or, if there is an SDP, those under its FEC. It fails if there are none. */
Census *capture_read(const char *path, const char *sdp_path, GError **error);
