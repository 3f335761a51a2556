/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Sorts a capture's packets by an SDP, so that those under each code with trailers make one flow of
 * the flow table, whatever they carry. */
#pragma once

#include "trace/flow_table.h"
#include <mcfec/session.h>

typedef struct SdpDemux SdpDemux;

/* Fails if the session has no such code. It keeps the flow table, but not the session. */
SdpDemux *sdp_demux_new(const McfecSession *session, FlowTable *flow_table, GError **error);
void sdp_demux_free(SdpDemux *demux);
G_DEFINE_AUTOPTR_CLEANUP_FUNC(SdpDemux, sdp_demux_free)

/* `present` is how much of the payload was captured. Fails if the flow table does. */
gboolean sdp_demux_add(SdpDemux *demux, const McfecDatagram *d, gsize present, gint64 time_ms,
                       GError **error);

/* Warns of what makes the result doubtful. Fails if there is none. */
gboolean sdp_demux_finish(SdpDemux *demux, GError **error);
