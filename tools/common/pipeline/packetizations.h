/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* One clip in packets of each length that suits a bearer, for a planner to choose from. */
#pragma once

#include "common/pipeline/clip_encoder.h"
#include "sim/plan/packet_sizes.h"

typedef struct Cuts {
    size_t count, mtus[SHAPES_MAX_MTUS];
    Clip *clips[SHAPES_MAX_MTUS];
    stream streams[SHAPES_MAX_MTUS];
} Cuts;

/* With an mtu that is not 0, only that one. Any earlier cuts are dropped. */
gboolean cuts_make(Cuts *cuts, const Clip *clip, guint pdu_bytes, guint mtu, GError **error);
void cuts_clear(Cuts *cuts);
G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC(Cuts, cuts_clear)
