/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* From the SDP of the media to the SDP for its receivers. Nothing in it is interpreted but where
 * each flow goes, so any protocol, codec and cipher passes. */
#pragma once

#include "gateway/state/registry.h"
#include "gateway/state/setup_json.h"

/* Reads a request to set up, with a route for each section of its SDP that has a port. Also yields
 * the SDP for receivers: the same lines, keys included, with FEC added (RFC 6364 or TS 26.346). */
Setup *setup_request_read(json_t *request, const RegistryConfig *config, char **sdp,
                          GError **error);
