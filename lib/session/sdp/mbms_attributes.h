/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* How 3GPP TS 26.346 declares a code in SDP (clauses 7.3.2.7, 7.3.2.8 and 8.3.1.8). */
#pragma once

#include "session/sdp/repair_section.h"
#include "support/tmgi.h"

#define MBMS_SOURCE_PROTOCOL "UDP/MBMS-FEC"
#define MBMS_REPAIR_PROTOCOL "UDP/MBMS-REPAIR"

/* As read_repair(). */
gboolean mbms_read_repair(McfecRepairFlow *repair, const Section *top, const Section *media,
                          GError **error);

/* Of a protected source flow, going by its declaration alone. */
guint mbms_trailer_bytes(const Section *top, const Section *media);

/* Adds those of the section's a=mbms-mode to an array of Tmgi. */
void mbms_read_bearers(GArray *bearers, const Section *section, GPtrArray *warnings);

/* Both are lines for the session's own part. */
gchar *mbms_mode_line(const McfecTmgi *tmgi);
gchar *mbms_declaration_lines(const McfecRepairOffer *offer, guint reference);
