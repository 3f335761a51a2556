/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Opens an input, and links its streams to the elements named video_in and audio_in. An endless
 * input is opened again whenever it fails or falls silent, while the rest of the pipeline goes on.
 */
#pragma once

#include "common/pipeline/input.h"

typedef struct InputSource {
    const Input *input;
    GstElement *pipeline, *decoder;
    gint packets, has_ended; /* atomic */
    gint packets_seen, packets_at_opening;
    gint64 offset_ns;   /* of its streams since it was opened, or -1 */
    gint64 changed_us;  /* when it was last heard, opened or closed */
    GstClockTime stamp; /* of the latest picture of Motion JPEG */
    gboolean is_lost;
} InputSource;

gboolean input_source_start(InputSource *feed, GstElement *pipeline, const Input *input,
                            GError **error);

/* For several times a second. */
void input_source_watch(InputSource *feed);

/* Returns TRUE for an error of the input, if that will be opened again. */
gboolean input_source_bear_error(InputSource *feed, GstMessage *message);
