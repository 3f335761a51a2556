/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* One clip in packets of each length that suits a bearer, for a planner to choose from. */
#pragma once

#include "common/pipeline/clip_encoder.h"
#include "sim/plan/packet_sizes.h"

typedef struct Packetizations {
    size_t count, mtus[PACKET_SIZES_MAX_MTUS];
    Clip *clips[PACKET_SIZES_MAX_MTUS];
    stream streams[PACKET_SIZES_MAX_MTUS];
} Packetizations;

typedef struct Packing {
    guint pdu_bytes;
    mcfec_framing framing;
    guint added_bytes; /* to each packet by SRTP. The streams have them, and the clips do not. */
    guint mtu;         /* the only one to try, or 0 */
} Packing;

/* Any earlier cuts are dropped. */
gboolean packetizations_make(Packetizations *cuts, const Clip *clip, Packing packing,
                             GError **error);
void packetizations_clear(Packetizations *cuts);
G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC(Packetizations, packetizations_clear)
