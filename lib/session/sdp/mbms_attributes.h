/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* How 3GPP TS 26.346 declares a code in SDP (clauses 7.3.2.7, 7.3.2.8 and 8.3.1.8). */
#pragma once

#include "session/sdp/repair_section.h"
#include "support/tmgi.h"

#define MBMS_SOURCE_PROTOCOL "UDP/MBMS-FEC"
#define MBMS_REPAIR_PROTOCOL "UDP/MBMS-REPAIR"

/* TS 24.281 clause 16.3.2.2 has every section refer to the declaration 0. */
#define MBMS_FEC_LINE "a=FEC:0\r\n"

/* TS 24.581 clause 10.4.2 */
enum {
    MBMS_VIDEO_FLOW_ID = 1,
    MBMS_AUDIO_FLOW_ID = 2,
};

/* As read_repair(). */
gboolean mbms_read_repair(McfecRepairFlow *repair, const Section *top, const Section *media,
                          GError **error);

/* In a bearer announcement a=FEC alone marks these, whatever their protocol (TS 24.281 clause
 * 16.3.2.2). */
gboolean mbms_is_announced_as_protected(const Section *media);
gboolean mbms_is_announced_as_repair(const Section *media);

/* The number in its a=FEC, or -1. */
gint mbms_reference_of(const Section *media);

/* Of a protected source flow, going by its declaration alone. */
guint mbms_trailer_bytes(const Section *top, const Section *media);

/* Adds those of the section's a=mbms-mode to an array of Tmgi. */
void mbms_read_bearers(GArray *bearers, const Section *section, GPtrArray *warnings);

/* All are lines for the session's own part. A declaration may be a section's too. */
gchar *mbms_mode_line(const McfecTmgi *tmgi);
gchar *mbms_source_filter_line(const gchar *address);
gchar *mbms_declaration_lines(const McfecRepairOffer *offer);
