/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "session/rtcp/rtcp_packets.h"

#include "util/rtcp.h"

#include <string.h>

gboolean rtcp_map_if_valid(GstBuffer *buffer, GstRTCPBuffer *compound)
{
    return gst_buffer_get_size(buffer) >= RTCP_LEAST_BYTES &&
           gst_rtcp_buffer_validate_reduced(buffer) &&
           gst_rtcp_buffer_map(buffer, GST_MAP_READ, compound);
}

void rtcp_finish(GstRTCPBuffer *compound, guint32 ssrc, const gchar *cname, gboolean says_bye)
{
    GstRTCPPacket packet;

    gst_rtcp_buffer_add_packet(compound, GST_RTCP_TYPE_SDES, &packet);
    gst_rtcp_packet_sdes_add_item(&packet, ssrc);
    gst_rtcp_packet_sdes_add_entry(&packet, GST_RTCP_SDES_CNAME, (guint8)strlen(cname),
                                   (const guint8 *)cname);
    if (says_bye) {
        gst_rtcp_buffer_add_packet(compound, GST_RTCP_TYPE_BYE, &packet);
        gst_rtcp_packet_bye_add_ssrc(&packet, ssrc);
    }
    gst_rtcp_buffer_unmap(compound);
}

GstClockTime rtcp_randomize(GstClockTime interval)
{
    return (GstClockTime)((gdouble)interval * g_random_double_range(0.5, 1.5));
}
