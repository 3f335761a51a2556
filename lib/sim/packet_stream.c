/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "sim/packet_stream.h"

#include "util/random.h"
#include "util/util.h"

#include <stdlib.h>

#define MAX_PAUSE_NS (2 * SECOND_NS)

enum {
    EXCERPT_PIECES = 4,
    FRAMES_PER_SECOND = 25,
    VIDEO_SECONDS = 12,
    PARAMETER_SET_BYTES = 80,
    /* An H.264 fragment's two bytes of header, after RTP's */
    FRAGMENT_HEADER_BYTES = STREAM_MIN_BYTES + 2,
};

static bool grow(stream *s)
{
    const int64_t capacity = 2 * s->capacity + 1024;
    stream_packet *packets = realloc(s->packets, (size_t)capacity * sizeof(*packets));

    if (packets) {
        s->packets = packets;
        s->capacity = capacity;
    }
    return packets != NULL;
}

void stream_add(stream *s, int64_t time_ns, size_t bytes)
{
    if (s->count == s->capacity && !grow(s)) {
        s->lacks_memory = true;
        return;
    }
    if (!s->count)
        s->origin_ns = time_ns;

    const int64_t last_ns = s->count ? s->packets[s->count - 1].time_ns : -MCFEC_MS;
    s->origin_ns += max64(time_ns - s->origin_ns - last_ns - MAX_PAUSE_NS, 0);

    const int64_t own_ns = max64(time_ns - s->origin_ns, last_ns);
    s->packets[s->count++] = (stream_packet){ own_ns, .bytes = bytes };
    s->moments += own_ns - last_ns >= MCFEC_MS;
    s->loop_ns = own_ns + clamp64(own_ns / max64(s->moments - 1, 1), 1, SECOND_NS / 10);
    s->ip_bytes += (double)bytes + MCFEC_IP_UDP_BYTES;
    s->longest_bytes = bytes > s->longest_bytes ? bytes : s->longest_bytes;
}

void stream_mark_key_frame(stream *s)
{
    if (s->count)
        s->packets[s->count - 1].begins_key_frame = true;
}

void stream_release(stream *s)
{
    free(s->packets);
    *s = (stream){ 0 };
}

stream_packet stream_at(const stream *s, int64_t number)
{
    stream_packet packet = s->packets[number % s->count];

    packet.time_ns += number / s->count * s->loop_ns;
    return packet;
}

double stream_bitrate(const stream *s)
{
    return 8 * s->ip_bytes * SECOND_NS / (double)s->loop_ns;
}

stream stream_excerpt(const stream *s, int64_t count)
{
    const int64_t pieces = count < s->count ? EXCERPT_PIECES : 1;
    const int64_t length = min64(count, s->count) / pieces;
    stream excerpt = { 0 };

    for (int64_t piece = 0; piece < pieces; piece++) {
        const int64_t first = piece * s->count / pieces;
        const int64_t shift_ns = s->packets[first].time_ns - excerpt.loop_ns;

        for (int64_t i = first; i < first + length; i++) {
            stream_add(&excerpt, s->packets[i].time_ns - shift_ns, s->packets[i].bytes);
            if (s->packets[i].begins_key_frame)
                stream_mark_key_frame(&excerpt);
        }
    }
    return excerpt;
}

static void add_frame(stream *s, int64_t time_ns, int64_t bytes, size_t mtu_bytes)
{
    const int64_t room = (int64_t)mtu_bytes - FRAGMENT_HEADER_BYTES;

    for (; bytes > 0; bytes -= room)
        stream_add(s, time_ns, FRAGMENT_HEADER_BYTES + (size_t)min64(bytes, room));
}

/* A packet of the longest length is taken to go on in the next. A short one with more of its frame
 * behind it holds headers, which do not grow. */
stream stream_recut(const stream *s, double scale, size_t mtu_bytes)
{
    stream cut = { 0 };
    int64_t bytes = 0, key_frame = -1;

    for (int64_t i = 0; i < s->count; i++) {
        const stream_packet p = stream_at(s, i);
        const bool ends_frame = stream_at(s, i + 1).time_ns > p.time_ns;

        key_frame = p.begins_key_frame ? cut.count : key_frame;
        bytes += max64((int64_t)p.bytes - FRAGMENT_HEADER_BYTES, 1);
        if (p.bytes == s->longest_bytes && !ends_frame)
            continue;
        add_frame(&cut, p.time_ns, ends_frame ? (int64_t)(scale * (double)bytes) + 1 : bytes,
                  mtu_bytes);
        if (key_frame >= 0 && key_frame < cut.count)
            cut.packets[key_frame].begins_key_frame = true;
        bytes = 0;
    }
    return cut;
}

stream stream_like_video(uint64_t bitrate, int64_t key_frame_ns, int64_t buffer_ns,
                         size_t mtu_bytes)
{
    const int64_t frame_ns = SECOND_NS / FRAMES_PER_SECOND;
    const int64_t interval = max64(key_frame_ns / frame_ns, 1);
    const double mean_bytes = (double)bitrate / 8 / FRAMES_PER_SECOND;
    const double key_frames = (double)min64(interval / 2 + 1, buffer_ns / frame_ns);
    const double other_frames = ((double)interval - key_frames) / (double)max64(interval - 1, 1);
    stream s = { 0 };

    for (int64_t frame = 0; frame < VIDEO_SECONDS * FRAMES_PER_SECOND; frame++) {
        const double size = frame % interval ? other_frames : key_frames;

        if (frame % interval == 0) {
            stream_add(&s, frame * frame_ns, PARAMETER_SET_BYTES);
            stream_mark_key_frame(&s);
        }
        add_frame(&s, frame * frame_ns,
                  (int64_t)(size * mean_bytes * (0.75 + random_unit(0, (uint64_t)frame) / 2)),
                  mtu_bytes);
    }
    return s;
}
