/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "session/playout/playout_packets.h"

void playout_read_formats(PlayoutFormats *formats, const GstCaps *caps, ReorderQueue *queue)
{
    *formats = (PlayoutFormats){ 0 };
    for (guint i = 0; i < gst_caps_get_size(caps); i++) {
        const GstStructure *format = gst_caps_get_structure(caps, i);
        KeyPartsFinder *finder =
            key_parts_finder(gst_structure_get_string(format, "encoding-name"));
        gint only = -1, clock_rate = 0;

        gst_structure_get_int(format, "payload", &only);
        gst_structure_get_int(format, "clock-rate", &clock_rate);
        for (gint type = 0; type <= RTP_MAX_PAYLOAD_TYPE; type++) {
            if (only >= 0 && type != only)
                continue;
            formats->clock_rates[type] = MAX(clock_rate, 0);
            formats->finders[type] = finder;
        }
        if (!i)
            queue->knows_key_frames = finder != NULL;
    }
}

static KeyPart find_key_parts(KeyPartsFinder *finder, GstBuffer *buffer)
{
    GstMapInfo map;

    if (!finder || !gst_buffer_map(buffer, &map, GST_MAP_READ))
        return 0;

    const KeyPart parts = key_parts_of_packet(finder, map.data, map.size);
    gst_buffer_unmap(buffer, &map);
    return parts & KEY_PART_ANY;
}

gboolean playout_read_packet(const PlayoutFormats *formats, GstBuffer *buffer, gint64 arrival_ns,
                             QueuedPacket *packet)
{
    RtpHeader header;

    if (!rtp_header_read(&header, buffer) || !formats->clock_rates[header.type])
        return FALSE;
    *packet = (QueuedPacket){ buffer,
                              header.ssrc,
                              header.time,
                              header.sequence,
                              formats->clock_rates[header.type],
                              arrival_ns,
                              .has_marker = header.has_marker,
                              .key_parts = find_key_parts(formats->finders[header.type], buffer) };
    return TRUE;
}

GstBuffer *playout_take_buffer(const Departure *next, GstClockTime time)
{
    GstBuffer *buffer = gst_buffer_make_writable(next->packet.buffer);

    GST_BUFFER_PTS(buffer) = time;
    GST_BUFFER_DTS(buffer) = GST_CLOCK_TIME_NONE;
    if (next->is_discont)
        GST_BUFFER_FLAG_SET(buffer, GST_BUFFER_FLAG_DISCONT);
    else
        GST_BUFFER_FLAG_UNSET(buffer, GST_BUFFER_FLAG_DISCONT);
    return buffer;
}

GstEvent *playout_new_gap_event(const Departure *gap, GstClockTime time)
{
    GstStructure *news = gst_structure_new(
        "GstRTPPacketLost", "seqnum", G_TYPE_UINT, gap->packet.sequence, "timestamp", G_TYPE_UINT64,
        time, "duration", G_TYPE_UINT64, gap->duration_ns, "retry", G_TYPE_UINT, 0, NULL);

    return gst_event_new_custom(GST_EVENT_CUSTOM_DOWNSTREAM, news);
}

GstStructure *playout_new_stats(const ReorderCounts *c)
{
    const Count counts[] = { { "delivered", c->delivered },
                             { "lost", c->lost },
                             { "playout-late", c->late },
                             { "playout-stray", c->stray },
                             { "playout-holds", c->holds } };

    return stats_new("application/x-mcfec-playout-stats", counts, G_N_ELEMENTS(counts));
}
