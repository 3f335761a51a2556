/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "session/bins/shared_port.h"

#include "base/packet_tap.h"
#include "session/rtcp/rtp_header.h"
#include "util/big_endian.h"

struct SharedPort {
    gint video_rates[RTP_MAX_PAYLOAD_TYPE + 1];
    GWeakRef sounds[RTP_MAX_PAYLOAD_TYPE + 1];
    /* Of the latest sound */
    gint64 ssrc;
    guint8 type;
};

SharedPort *shared_port_new(const GstCaps *video_caps)
{
    SharedPort *port = g_new0(SharedPort, 1);

    rtp_list_clock_rates(video_caps, port->video_rates);
    port->ssrc = -1;
    return port;
}

void shared_port_free(SharedPort *port)
{
    for (gsize type = 0; type < G_N_ELEMENTS(port->sounds); type++)
        g_weak_ref_clear(&port->sounds[type]);
    g_free(port);
}

void shared_port_add_sound(SharedPort *port, const GstCaps *caps, GstElement *element)
{
    gint rates[RTP_MAX_PAYLOAD_TYPE + 1] = { 0 };

    rtp_list_clock_rates(caps, rates);
    for (gsize type = 0; type < G_N_ELEMENTS(rates); type++)
        if (rates[type] && !port->video_rates[type])
            g_weak_ref_set(&port->sounds[type], element);
}

gboolean shared_port_divert(SharedPort *port, GstBuffer *packet)
{
    guint8 start[RTP_HEADER_BYTES];

    if (!rtp_has_header(start, gst_buffer_extract(packet, 0, start, sizeof(start))))
        return FALSE;

    const gboolean is_rtcp = rtcp_has_header(start);
    if (is_rtcp ? start[1] == RTCP_APP || read_be32(start + 4) != port->ssrc
                : port->video_rates[rtp_payload_type(start)] > 0)
        return FALSE;

    g_autoptr(GstElement) sound =
        g_weak_ref_get(&port->sounds[is_rtcp ? port->type : rtp_payload_type(start)]);
    if (!sound)
        return FALSE;
    if (!is_rtcp) {
        port->ssrc = rtp_ssrc(start);
        port->type = rtp_payload_type(start);
    }
    packet_tap_divert(sound, packet);
    return TRUE;
}
