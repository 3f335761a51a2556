/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "support/path_merger.h"

#include "util/rtcp.h"
#include "util/rtp.h"

enum {
    /* How far apart the paths may be. Unrelated streams are this near one time in 40,000. */
    MAX_PACKETS_APART = 4096,
    MAX_TICKS_APART = 5 * 90000,
};

static gint type_of(const GstStructure *format)
{
    gint type = 0;

    gst_structure_get_int(format, "payload", &type);
    return type & RTP_MAX_PAYLOAD_TYPE;
}

/* The sections list the same formats, and so in the same order unless they use the same types. */
void path_merger_match_types(PathMerger *m, const McfecSourceFlow *copy)
{
    const GstCaps *own = copy->caps, *original = copy->copy_of->caps;
    const guint count =
        own && original ? MIN(gst_caps_get_size(own), gst_caps_get_size(original)) : 0;

    for (guint i = 0; i < count; i++) {
        const GstStructure *from = gst_caps_get_structure(own, i),
                           *to = gst_caps_get_structure(original, i);

        if (!g_strcmp0(gst_structure_get_string(from, "encoding-name"),
                       gst_structure_get_string(to, "encoding-name")))
            m->type_offsets[type_of(from)] = (gint8)(type_of(to) - type_of(from));
    }
}

static PathStream *find(PathStream *path, guint32 ssrc)
{
    for (PathStream *s = path; s < path + PATH_MAX_STREAMS; s++)
        if (s->heard && s->ssrc == ssrc)
            return s;
    return NULL;
}

static gboolean is_paired(const PathStream *path, const PathStream *other)
{
    for (const PathStream *s = path; s < path + PATH_MAX_STREAMS; s++)
        if (s->heard && s->merged_ssrc == other->merged_ssrc)
            return TRUE;
    return FALSE;
}

/* Of the other path's streams that have no twin, the one whose numbers are nearest. */
static guint32 choose_merged_ssrc(const PathStream *path, const PathStream *other_path,
                                  const guint8 *rtp)
{
    guint32 chosen = rtp_ssrc(rtp);
    gint64 nearest = MAX_PACKETS_APART + 1;

    for (const PathStream *s = other_path; s < other_path + PATH_MAX_STREAMS; s++) {
        const gint64 apart = distance64((gint16)(rtp_sequence(rtp) - s->sequence), 0);

        if (s->heard && apart < nearest && !is_paired(path, s) &&
            distance64((gint32)(rtp_timestamp(rtp) - s->timestamp), 0) <= MAX_TICKS_APART) {
            nearest = apart;
            chosen = s->merged_ssrc;
        }
    }
    return chosen;
}

static PathStream *add_stream(PathMerger *m, PathStream *path, PathStream *other_path,
                              const guint8 *rtp)
{
    const PathStream *same = find(other_path, rtp_ssrc(rtp));
    PathStream *stalest = path;

    for (PathStream *s = path; s < path + PATH_MAX_STREAMS; s++)
        stalest = s->heard < stalest->heard ? s : stalest;
    m->has_equal_ssrcs |= same != NULL;
    *stalest = (PathStream){ .ssrc = rtp_ssrc(rtp),
                             .merged_ssrc = same ? same->merged_ssrc
                                            : m->has_equal_ssrcs
                                                ? rtp_ssrc(rtp)
                                                : choose_merged_ssrc(path, other_path, rtp) };
    return stalest;
}

void path_merger_take(PathMerger *m, gboolean is_copy, guint8 *rtp)
{
    PathStream *path = m->streams[is_copy != FALSE];
    PathStream *s = find(path, rtp_ssrc(rtp));

    s = s ? s : add_stream(m, path, m->streams[!is_copy], rtp);
    s->heard = ++m->packets;
    s->sequence = rtp_sequence(rtp);
    s->timestamp = rtp_timestamp(rtp);
    write_be(rtp + 8, 4, s->merged_ssrc);
    if (is_copy)
        rtp[1] += m->type_offsets[rtp[1] & RTP_MAX_PAYLOAD_TYPE];
}

void path_merger_take_rtcp(PathMerger *m, gboolean is_copy, guint8 *rtcp, gsize bytes)
{
    for (gsize at = 0; at + RTCP_LEAST_BYTES <= bytes && rtcp_has_header(rtcp + at);
         at += 4 * (read_be(rtcp + at + 2, 2) + (gsize)1)) {
        const PathStream *s =
            find(m->streams[is_copy != FALSE], (guint32)read_be(rtcp + at + 4, 4));

        if (s)
            write_be(rtcp + at + 4, 4, s->merged_ssrc);
    }
}
