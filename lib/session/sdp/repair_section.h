/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* A repair flow's section: RFC 6364's, or with the Raptor codes in RTP, RFC 6682's. */
#pragma once

#include "session/sdp/flows.h"
#include "session/sdp/sdp_lines.h"

/* In the sections that we write. */
#define REPAIR_PAYLOAD_TYPE 110
#define REPAIR_TRAILER_KMAX 8191

gboolean section_is_repair(const Section *media);

/* Leaves a symbol size of 0 on failure, and if the scheme is not one of ours. */
gboolean read_repair(McfecRepairFlow *repair, const Section *media, GError **error);

/* The steps of that which another dialect shares. The second needs the code to be set. */
void repair_flow_init(McfecRepairFlow *repair, const Section *media);
gboolean read_repair_parameters(McfecRepairFlow *repair, const gchar *fssi, guint line,
                                GError **error);

typedef struct McfecRepairOffer {
    McfecCode code;
    guint symbol_bytes, window_ms;
} McfecRepairOffer;

/* The m= line, and the a= lines that give the code. */
gchar *repair_offer_media(const McfecRepairOffer *offer, guint port);
gchar *repair_offer_lines(const McfecRepairOffer *offer);

/* The value of a=fec-source-flow for a flow under it. */
gchar *repair_offer_source_flow(const McfecRepairOffer *offer, guint id);

/* Writes a size in the place of the 0 that a repair section had. */
void repair_flow_write_size(const McfecRepairFlow *repair, guint symbol_bytes);

/* The FEC Encoding ID of a code, or 0 if it has none. */
gint code_encoding_id(McfecCode code);
gboolean code_of_encoding_id(gint id, McfecCode *code);
