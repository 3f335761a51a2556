/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* A session that is a bearer announcement (3GPP TS 24.379 clause 14.2.2.2, TS 24.281 clause
 * 16.3.2.2): its sections are patterns, to which maps give an address and ports. */
#pragma once

#include "session/calls/group_map_message.h"
#include "session/sdp/description.h"

/* A general purpose subchannel, on which maps come. */
static inline gboolean flow_carries_maps(const SourceFlow *flow)
{
    return flow->service && source_flow_is_usable(flow) && flow->endpoint.port != ANY_PORT;
}

/* The first of those, or NULL if the session is no announcement. */
const SourceFlow *announcement_subchannel(const Session *session);

/* Whether there is nothing to play without a map. */
gboolean announcement_needs_map(const Session *session);

/* The announcement's, or else MCVideo if there is video. */
Service session_service(const Session *session);

/* Returns the port of each Endpoint that the call uses, or NULL if the map names something that the
 * announcement does not allow. */
GHashTable *announcement_resolve(const Session *session, const ControlMessage *map, GError **error);

gchar *subchannel_address(const Subchannel *subchannel);
