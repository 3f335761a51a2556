/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The times and lengths of a stream's RTP packets, which can be played in a loop. */
#pragma once

#include <mcfec/common.h>

enum {
    STREAM_MIN_BYTES = 12, /* an RTP header */
    STREAM_MAX_BYTES = 9000,
};

typedef struct stream_packet {
    int64_t time_ns;
    size_t bytes;
    bool begins_key_frame;
} stream_packet;

/* It starts out zero. */
typedef struct stream {
    stream_packet *packets;
    int64_t count, capacity;
    int64_t origin_ns; /* the time that counts as 0 */
    int64_t loop_ns;   /* until one usual gap after the last packet */
    int64_t moments;   /* times that are not all but the same */
    double ip_bytes;
    size_t longest_bytes;
    bool lacks_memory; /* and so some packets */
} stream;

/* A time that goes back counts as the latest so far, and a long pause is cut short. */
void stream_add(stream *s, int64_t time_ns, size_t bytes);
/* Says that the newest packet is the first of a key frame. */
void stream_mark_key_frame(stream *s);
void stream_release(stream *s);

/* Any number will do, since it loops. */
stream_packet stream_at(const stream *s, int64_t number);

/* With IP and UDP headers. */
double stream_bitrate(const stream *s);

/* Pieces from all over a stream, of this many packets in all. */
stream stream_excerpt(const stream *s, int64_t count);

/* The same video with each frame so many times as large, in packets of another length. */
stream stream_recut(const stream *s, double scale, size_t mtu_bytes);

/* What an encoder is likely to make of a camera's pictures, with a buffer of this length. */
stream stream_like_video(uint64_t bitrate, int64_t key_frame_ns, int64_t buffer_ns,
                         size_t mtu_bytes);
