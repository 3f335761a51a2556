/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "session/rtcp/reception_stats.h"

enum {
    /* Annex A.1: a longer jump is a restart, and not a loss. */
    MAX_DROPOUT = 3000,
    MAX_CUMULATIVE_LOST = 0x7fffff,
};

void reception_note_played(ReceptionStats *s, guint16 sequence)
{
    const guint16 step = (guint16)(sequence - s->highest);

    if (s->played++ && step && step < MAX_DROPOUT) {
        s->lost += step - 1;
        s->highest += step;
    } else {
        s->highest = sequence;
    }
}

/* Annex A.8 */
void reception_note_arrival(ReceptionStats *s, const RtpHeader *header, gint clock_rate,
                            GstClockTime arrival)
{
    const guint32 transit =
        (guint32)gst_util_uint64_scale_int(arrival, clock_rate, GST_SECOND) - header->time;
    const gint64 change = (gint32)(transit - s->transit);

    if (s->has_transit && (gint16)(header->sequence - s->newest) <= 0 &&
        (guint16)(s->newest - header->sequence) < MAX_DROPOUT)
        return;
    if (s->has_transit && ABS(change) < clock_rate)
        s->jitter_16ths += (guint32)ABS(change) - (s->jitter_16ths + 8) / 16;
    s->has_transit = TRUE;
    s->transit = transit;
    s->newest = header->sequence;
}

/* Annex A.3 */
void reception_add_block(ReceptionStats *s, GstRTCPPacket *report, guint32 last_report,
                         guint32 delay)
{
    const guint64 played = s->played - s->reported_played, lost = s->lost - s->reported_lost;

    if (!played)
        return;
    gst_rtcp_packet_add_rb(report, s->ssrc, (guint8)(256 * lost / (played + lost)),
                           (gint32)MIN(s->lost, MAX_CUMULATIVE_LOST), (guint32)s->highest,
                           s->jitter_16ths / 16, last_report, delay);
    s->reported_played = s->played;
    s->reported_lost = s->lost;
}
