/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Reads what a section carries: the caps of its RTP payload types. */
#pragma once

#include "session/sdp/sdp_lines.h"

/* A structure for each type that can be used, in the SDP's order. Adds a warning for each that
 * cannot, unless `warnings` is NULL. Returns NULL if none can. */
GstCaps *read_formats(const Section *session, const Section *media, GPtrArray *warnings,
                      GError **error);

/* Whether a section that is not RTP carries an MPEG transport stream. */
gboolean section_is_mpeg_ts(const Section *media);
