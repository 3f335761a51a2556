/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The SDP of MB2-C's FEC-Request, in either dialect. Here the MC server has chosen the code. */
#pragma once

#include "gateway/state/setup.h"

/* Gives a bearer's setup the FEC that the SDP describes. On failure the setup is of no use. */
gboolean fec_request_read(Setup *setup, const char *sdp, gsize size, GError **error);
