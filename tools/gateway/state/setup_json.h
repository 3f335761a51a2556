/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* A setup in JSON: as it is asked for, and as it is shown and stored. */
#pragma once

#include "gateway/state/json.h"
#include "gateway/state/setup.h"

/* Reads a request to set up. `media` is the request's SDP, which is yet to be read. */
Setup *setup_from_request(json_t *request, const char **media, Address *destination,
                          GError **error);

#define SETUP_CHANGEABLE_FIELDS "max_bitrate repair_bitrate code_rate enabled sources"

/* Applies a request to change. On failure the setup may be changed in part. */
gboolean setup_change(Setup *setup, json_t *request, GError **error);

/* Each is the other's inverse. */
json_t *setup_describe(const Setup *setup);
Setup *setup_from_description(json_t *description, GError **error);

/* For the log: "changed", and the new values of the fields that differ, apart from the SDP. */
char *setup_describe_change(const Setup *before, const Setup *after);
