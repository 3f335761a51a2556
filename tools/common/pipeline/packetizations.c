/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "common/pipeline/packetizations.h"

gboolean packetizations_make(Packetizations *cuts, const Clip *clip, Packing packing,
                             GError **error)
{
    packetizations_clear(cuts);
    cuts->mtus[0] = packing.mtu;
    cuts->count = packing.mtu ? 1
                              : packet_sizes_list_mtus(cuts->mtus, packing.pdu_bytes,
                                                       packing.framing, packing.added_bytes);
    for (size_t i = 0; i < cuts->count; i++) {
        cuts->clips[i] = clip_recut(clip, (guint)cuts->mtus[i], error);
        if (!cuts->clips[i])
            return FALSE;
        cuts->streams[i] = clip_to_stream(cuts->clips[i], packing.added_bytes);
    }
    return TRUE;
}

void packetizations_clear(Packetizations *cuts)
{
    for (size_t i = 0; i < cuts->count; i++) {
        g_clear_pointer(&cuts->clips[i], clip_free);
        stream_release(&cuts->streams[i]);
    }
    cuts->count = 0;
}
