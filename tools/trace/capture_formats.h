/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Tells which of a capture's flows are a video and its sound, and in which formats. */
#pragma once

#include "common/pipeline/clip.h"
#include "trace/flow_table.h"

typedef struct CapturedMedia {
    const Codec *codec;
    const Flow *flows[CLIP_FLOWS]; /* the flow table's; NULL if there is no sound */
    GstCaps *caps[CLIP_FLOWS];     /* with no encoding-name for sound of an unknown codec */
} CapturedMedia;

/* `sdp_path` may be NULL. `number` is the video's flow, counted from 1, or 0 for the only video. */
gboolean captured_media_find(CapturedMedia *media, const char *path, const FlowTable *flow_table,
                             const char *sdp_path, guint number, GError **error);
void captured_media_clear(CapturedMedia *media);
G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC(CapturedMedia, captured_media_clear)
