/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* A media section while its session is being read. */
#pragma once

#include "session/sdp/flows.h"
#include "session/sdp/sdp_lines.h"

typedef struct MediaSection {
    const GstSDPMessage *message;
    const Section *top, *section; /* the second is NULL if a=mbms-flowid alone names the flow */
    const gchar *mid;
    /* It is one or the other. */
    McfecSourceFlow *source;
    McfecRepairFlow *repair;
    gint tag_len; /* as the SDP has it, or -1 */
    guint id_line;
    gboolean is_duplicated; /* it is in an a=group:DUP */
    gboolean is_mbms;       /* it is linked as 3GPP has it, and not by a=group */
} MediaSection;
