/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* What send is to stream: which streams its input has, and which of them can go as they are. */
#pragma once

#include <gst/gst.h>

/* A stream that is passed on with no encoding. */
typedef struct Copy {
    const char *caps;      /* at which decoding stops, or NULL if it is not copied */
    const char *payloader; /* as gst-launch would have it, with the parser before it */
    char *rtpmap, *fmtp;
} Copy;

typedef struct InputStream {
    gboolean exists;
    Copy copy;
    guint bitrate; /* as the input says, or 0 */
} InputStream;

typedef struct Input {
    char *uri;           /* NULL for the test pattern */
    char *name;          /* for messages: with no password */
    gboolean is_endless; /* a live stream from the network, which ends only by a fault */
    InputStream video, audio;
    guint likely_video_bitrate; /* for a copy, going by the picture's size if nothing else tells */
} Input;

gboolean input_open(Input *input, const char *name, gboolean copies, GError **error);
void input_clear(Input *input);

/* For the source-setup signal of what opens a URI. */
void input_set_up_source(gpointer owner, GstElement *source, gpointer data);
