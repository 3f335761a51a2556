/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* a=mbms-flowid (3GPP TS 26.346 clause 8.3.1.9), by which a repair section names its source flows
 * and numbers them. */
#pragma once

#include "session/sdp/sdp_section.h"

/* Gives the flows that one repair section names their IDs, and returns their indexes in the array
 * of Member. A port that has no section, such as RTCP's, is added to it and to `sources`. */
GArray *flow_ids_read(GArray *members, guint repair_index, GPtrArray *sources, GPtrArray *warnings);
