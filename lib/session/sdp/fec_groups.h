/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Works out which repair flows are over which source flows (RFC 5956, RFC 6364, TS 26.346). */
#pragma once

#include "session/sdp/sdp_section.h"

/* Of an array of Member, which may grow, as may `sources`. A source flow that cannot be placed gets
 * a fault. */
void groups_link(GArray *members, GPtrArray *sources, GPtrArray *warnings);
