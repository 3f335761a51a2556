/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* A session as its SDP describes it: source flows, the repair flows over them (RFC 6364, RFC 5956),
 * and their keys (RFC 4568). */
#pragma once

#include "session/sdp/flows.h"
#include "session/sdp/sdp_lines.h"

typedef struct McfecSession {
    GPtrArray *messages; /* one or two GstSDPMessage, with every line, known or not */
    GPtrArray *sources, *repairs;
    GArray *bearers; /* of Tmgi, from a=mbms-mode */
    gboolean has_gmk;
    guint bitrate;       /* from a b= line before the first section, or 0 */
    GPtrArray *warnings; /* a sentence for each thing that cannot be used, which names its line */
} McfecSession;

/* Reads SDP as people save it, or two descriptions in a row. It fails only if no media can be used.
 * An error names the line and the cause, and never shows a key. */
McfecSession *session_parse(const gchar *data, gsize size, GError **error);

/* For adding FEC, which needs no more of a flow than its place and its ID. */
McfecSession *session_parse_for_fec(const gchar *data, gsize size, GError **error);

/* With a group's GMK at hand, all RTP that has no a=crypto is under that. */
McfecSession *session_parse_bytes(GBytes *text, gboolean has_gmk, GError **error);
void mcfec_session_unref(McfecSession *session);
G_DEFINE_AUTOPTR_CLEANUP_FUNC(McfecSession, mcfec_session_unref)

/* Fails if a receiver would have nothing to listen to. */
gboolean session_check_ports(const McfecSession *session, GError **error);

/* The bit/s of the source flows under a repair flow, as far as the SDP says. */
guint64 session_bitrate_under(const McfecSession *session, const McfecRepairFlow *repair);

/* An SDP's text, or a session's, with its keys left out. */
gchar *mcfec_sdp_redact_keys(const gchar *text);
gchar *mcfec_session_to_text(const McfecSession *session);

static inline McfecSourceFlow *mcfec_session_get_source(const McfecSession *session, guint index)
{
    return g_ptr_array_index(session->sources, index);
}

static inline McfecRepairFlow *mcfec_session_get_repair(const McfecSession *session, guint index)
{
    return g_ptr_array_index(session->repairs, index);
}
