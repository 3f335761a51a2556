/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* What tests and benchmarks add to common/launch.h. */
#pragma once

#include "common/pipeline/launch.h"
#include "common/pipeline/playback.h"

static inline gboolean launch_play(GstElement *pipeline, GError **error)
{
    return playback_run(pipeline, &(PlaybackHooks){ 0 }, error);
}

static inline guint64 launch_stat(GstElement *pipeline, const char *name, const char *field)
{
    g_autoptr(GstStructure) stats = NULL;
    guint64 value = 0;

    g_object_get(launch_child(pipeline, name), "stats", &stats, NULL);
    gst_structure_get_uint64(stats, field, &value);
    return value;
}
