/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* What a command is to stream: which streams its input has, and which of them can go as they are.
 */
#pragma once

#include "common/pipeline/network_input.h"

#include <gst/video/video.h>

#define INPUT_OPUS_BITRATE 24000
/* What the headers of 50 packets a second add, down to IP */
#define INPUT_SOUND_HEADER_BITRATE 34000
/* From any raw sound to RTP, as gst-launch would have it. */
#define INPUT_TO_OPUS                                                                       \
    "audioconvert ! audioresample ! audio/x-raw,channels=1 ! opusenc bitrate=" G_STRINGIFY( \
        INPUT_OPUS_BITRATE) " ! rtpopuspay"

/* A stream that is passed on with no encoding. */
typedef struct Copy {
    const char *caps;      /* at which decoding stops, or NULL if it is not copied */
    const char *payloader; /* as gst-launch would have it, with the parser before it */
    char *rtpmap, *fmtp;
} Copy;

typedef struct InputStream {
    gboolean exists;
    Copy copy;
    char *obstacle; /* if a copy was asked for and cannot be had: a clause that says so */
    guint bitrate;  /* as the input says, or 0 */
} InputStream;

typedef struct Input {
    char *uri;           /* NULL for the test pattern */
    char *name;          /* for messages: with no password */
    gboolean is_endless; /* a live stream from the network, which ends only by a fault */
    gboolean is_live;
    HttpStream http_stream;
    GstVideoOrientationMethod orientation; /* what its tag says to do to the video */
    InputStream video, audio;
    guint width, height;        /* of the video, or 0 if they are not known */
    double fps;                 /* likewise */
    guint likely_video_bitrate; /* for a copy, going by the picture's size if nothing else tells */
} Input;

gboolean input_open(Input *input, const char *name, gboolean copies, GError **error);
void input_clear(Input *input);
G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC(Input, input_clear)

/* Gives up a stream's copy, so that it is decoded. */
void input_drop_copy(InputStream *stream, const char *obstacle);

/* A file's name or a URI, for messages and reports. */
char *input_without_password(const char *name);
