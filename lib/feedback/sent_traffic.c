/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "feedback/sent_traffic.h"

#include "util/rtp.h"

#include <math.h>

#define MEMORY_S 4.0
/* A longer gap is a pause, and says nothing of the rate. */
#define PAUSE_NS SECOND_NS
#define SPAN_NS (SECOND_NS / 4)

const sent_stream *traffic_find(const traffic *t, uint32_t ssrc)
{
    for (const sent_stream *s = t->streams; s < t->streams + TRAFFIC_STREAMS; s++)
        if (s->packets > 0 && s->ssrc == ssrc)
            return s;
    return NULL;
}

static sent_stream *obtain(traffic *t, uint32_t ssrc, int64_t now_ns)
{
    const sent_stream *known = traffic_find(t, ssrc);
    sent_stream *stalest = t->streams;

    if (known)
        return t->streams + (known - t->streams);
    for (sent_stream *s = t->streams; s < t->streams + TRAFFIC_STREAMS && stalest->packets > 0; s++)
        if (s->packets == 0 || s->latest_ns < stalest->latest_ns)
            stalest = s;
    if (stalest->packets > 0 && now_ns - stalest->latest_ns <= PAUSE_NS)
        return NULL;
    *stalest = (sent_stream){ .ssrc = ssrc, .latest_ns = now_ns };
    return stalest;
}

static void count(sent_stream *s, size_t bytes, int64_t now_ns)
{
    const double gap_s =
        now_ns - s->latest_ns <= PAUSE_NS ? (double)(now_ns - s->latest_ns) / SECOND_NS : 0;
    const double weight = 1 - gap_s / MEMORY_S;

    s->packets = s->packets * weight + 1;
    s->bytes = s->bytes * weight + (double)(bytes + MCFEC_IP_UDP_BYTES);
    s->seconds = s->seconds * weight + gap_s;
    s->latest_ns = now_ns;
}

/* A span ends as a packet comes, and so holds whole frames. */
static void count_span(traffic *t, size_t bytes, int64_t now_ns)
{
    const int64_t span_ns = now_ns - t->span_start_ns;

    if (span_ns >= SPAN_NS) {
        t->last_span_bitrate = 8 * t->span_bytes * SECOND_NS / (double)span_ns;
        t->span_start_ns = now_ns;
        t->span_bytes = 0;
    }
    t->span_bytes += (double)(bytes + MCFEC_IP_UDP_BYTES);
}

void traffic_add(traffic *t, const uint8_t *packet, size_t bytes, int64_t now_ns)
{
    sent_stream *s = rtp_is_packet(packet, bytes) ? obtain(t, rtp_ssrc(packet), now_ns) : NULL;

    count(&t->all, bytes, now_ns);
    count_span(t, bytes, now_ns);
    if (!s)
        return;
    count(s, bytes, now_ns);
    s->next = rtp_sequence(packet) + 1;
}

double traffic_packet_rate(const sent_stream *s)
{
    return s->packets / fmax(s->seconds, 0.1);
}

double traffic_bitrate(const traffic *t, int64_t now_ns)
{
    const sent_stream *s = &t->all;

    return s->packets > 0 && now_ns - s->latest_ns <= PAUSE_NS
               ? 8 * s->bytes / s->packets * traffic_packet_rate(s)
               : 0;
}

double traffic_peak_bitrate(const traffic *t, int64_t now_ns)
{
    const double mean = traffic_bitrate(t, now_ns);

    return mean > 0 ? fmax(mean, t->last_span_bitrate) : 0;
}
