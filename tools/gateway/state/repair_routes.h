/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The routes of an instance that repairs, for the gateway and for mcfec repair. */
#pragma once

#include "gateway/state/setup.h"

/* Sends a stream in band on to this address. */
void repair_routes_add_inband(Setup *setup, const Address *to);

/* Reads the SDP into the setup's `media`, and sends its flows on to every second port from this one
 * up, with their RTCP between. Returns their SDP without FEC, keys included. */
char *repair_routes_add_session(Setup *setup, const char *sdp, const Address *to, GError **error);

/* Where a route's packets go in the setup's `media`, and those of its RTCP. */
const McfecEndpoint *repair_route_endpoint(const Setup *setup, const Route *route,
                                           gboolean of_rtcp);
