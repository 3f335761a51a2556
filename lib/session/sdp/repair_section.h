/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* A repair flow's section: RFC 6364's, or with the Raptor codes in RTP, RFC 6682's. */
#pragma once

#include "session/sdp/flows.h"
#include "session/sdp/sdp_lines.h"

/* RLC with no trailers has no ID. 0 is reserved, so no other receiver can take it for a scheme. */
#define OWN_SCHEME "x-mcfec-rlc-rtp"

gboolean section_is_repair(const Section *media);

/* Leaves a symbol size of 0 on failure, and if the scheme is not one of ours. */
gboolean read_repair(McfecRepairFlow *repair, const Section *media, GError **error);

/* Gives a flow what every dialect says alike. */
void repair_flow_init(McfecRepairFlow *repair, const Section *media);

/* Reads the scheme's own parameters, once the flow has its code. */
gboolean read_repair_parameters(McfecRepairFlow *repair, const gchar *fssi, guint line,
                                GError **error);

/* The FEC Encoding ID of a code, or 0 if it has none. */
gint code_encoding_id(McfecCode code);
gboolean code_of_encoding_id(gint id, McfecCode *code);

/* Our own attribute. Receivers that do not know it size their buffers by the repair window. */
#define LONG_WINDOW_ATTRIBUTE "mcfec-long-window"

/* For a flow whose code and repair window are known. */
gboolean read_long_window(McfecRepairFlow *repair, const Section *media, GError **error);
