/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "gateway/datapath/key_frame_watch.h"

#include "support/key_frames.h"
#include "util/rtp.h"

#include <string.h>

struct KeyFrameWatch {
    KeyPartsFinder *finder;
    guint flow;
    gint payload_type;
    gint64 rtp_time; /* of the latest key frame, or -1 */
};

KeyFrameWatch *key_frame_watch_new(const Setup *setup)
{
    g_autoptr(McfecSession) session =
        setup->repair_window_ms && setup->sdp
            ? mcfec_session_parse(setup->sdp, strlen(setup->sdp), 0, NULL)
            : NULL;

    for (guint i = 0; session && i < session->sources->len; i++) {
        const McfecSourceFlow *flow = mcfec_session_get_source(session, i);

        if (flow->fault || !flow->caps || flow->crypto.suite || !flow->repairs->len)
            continue;

        const GstStructure *format = gst_caps_get_structure(flow->caps, 0);
        KeyFrameWatch watch = { key_parts_finder(gst_structure_get_string(format, "encoding-name")),
                                flow->id, .rtp_time = -1 };
        if (watch.finder && gst_structure_get_int(format, "payload", &watch.payload_type))
            return g_memdup2(&watch, sizeof(watch));
    }
    return NULL;
}

gboolean key_frame_watch_begins(KeyFrameWatch *watch, guint8 flow, const guint8 *packet,
                                gsize bytes)
{
    if (flow != watch->flow || !rtp_is_packet(packet, bytes) ||
        (gint)rtp_payload_type(packet) != watch->payload_type ||
        rtp_timestamp(packet) == watch->rtp_time ||
        !(key_parts_of_packet(watch->finder, packet, bytes) & KEY_PART_ALL))
        return FALSE;
    watch->rtp_time = rtp_timestamp(packet);
    return TRUE;
}
