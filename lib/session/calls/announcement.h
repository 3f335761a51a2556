/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* A session that is a bearer announcement (3GPP TS 24.379 clause 14.2.2.2, TS 24.281 clause
 * 16.3.2.2): its sections are patterns, to which maps give an address and ports. */
#pragma once

#include "session/calls/group_map_message.h"
#include "session/sdp/description.h"

/* A general purpose subchannel, on which maps come. */
static inline gboolean flow_carries_maps(const McfecSourceFlow *flow)
{
    return flow->service && mcfec_source_flow_is_usable(flow) &&
           flow->endpoint.port != MCFEC_ANY_PORT;
}

/* The first of those, or NULL if the session is no announcement. */
const McfecSourceFlow *announcement_subchannel(const McfecSession *session);

/* Whether there is nothing to play without a map. */
gboolean announcement_needs_map(const McfecSession *session);

/* The announcement's, or else MCVideo if there is video. */
McfecService session_service(const McfecSession *session);

/* Returns the port of each Endpoint that the call uses, or NULL if the map names something that the
 * announcement does not allow. */
GHashTable *announcement_resolve(const McfecSession *session, const McfecMapMessage *map,
                                 GError **error);

gchar *subchannel_address(const McfecSubchannel *subchannel);
