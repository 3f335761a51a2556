/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Writes the lines that declare FEC in the IETF's dialect (RFC 6364, RFC 6682), for a new session
 * and for one that gets FEC added. */
#pragma once

#include "session/sdp/transport.h"

#define XR_BANDWIDTH_LINE "b=RR:32000\r\n"
#define XR_ATTRIBUTE_LINES \
    "a=rtcp-unicast:rsi\r\na=rtcp-xr:" XR_LOSS_NAME " " XR_RESIDUE_NAME "\r\n"

/* Fails unless the code is one that an SDP can declare, with a size and a window in range. */
gboolean repair_offer_check(const McfecRepairOffer *offer, GError **error);

/* A c= line. The TTL is written only for IPv4 multicast. */
void write_connection(GString *text, const gchar *address, guint ttl);

/* The a=fec-source-flow line of the flow with this ID. */
void write_source_flow(GString *text, const McfecRepairOffer *offer, guint id);

/* A repair section, but for its a=mid. It has a c= line if `to` has an address. */
void write_repair_section(GString *text, const McfecRepairOffer *offer, const McfecEndpoint *to);

/* For a repair section of either dialect. It writes nothing if there is no such window. */
void write_long_window(GString *text, const McfecRepairOffer *offer);
