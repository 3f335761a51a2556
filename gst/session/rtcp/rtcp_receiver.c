/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "session/rtcp/rtcp_receiver.h"

#include "base/alarm.h"
#include "session/playout/flow_monitor.h"
#include "session/rtcp/reception_stats.h"
#include "session/rtcp/rtcp_packets.h"
#include "support/srtp_element.h"

#include <gst/net/gstnetaddressmeta.h>
#include <mcfec/feedback.h>

/* RFC 3550 clause 6.2 */
#define MIN_INTERVAL (5 * GST_SECOND)
/* How often a reporter of losses, which keeps its own pace, is asked for a report. */
#define POLL_INTERVAL (GST_SECOND / 2)

enum {
    /* A report of one block and our CNAME, with IP and UDP headers */
    REPORT_BYTES = 32 + 48 + MCFEC_IP_UDP_BYTES,
    /* The one who talks, and the one before, of whom the last report may not have told all */
    TALKERS = 2,
};

typedef struct SenderReport {
    guint32 ssrc, rtp_time;
    guint64 ntp_time;
    GstClockTime arrival;
} SenderReport;

struct _GstMcfecRtcpReceiver {
    GstElement parent;

    RtcpReceiverSetup setup;
    const McfecSourceFlow *flow;
    guint32 ssrc;

    GMutex lock;
    SenderReport last;
    GSocketAddress *sender;
    ReceptionStats talkers[TALKERS];
    mcfec_reporter *reporter; /* if the SDP asks for losses */
    gboolean has_reported;
    Alarm alarm;
};

G_DEFINE_TYPE(GstMcfecRtcpReceiver, gst_mcfec_rtcp_receiver, GST_TYPE_ELEMENT)

static gchar *find_cname(GstRTCPPacket *sdes, guint32 ssrc)
{
    for (gboolean item = gst_rtcp_packet_sdes_first_item(sdes); item;
         item = gst_rtcp_packet_sdes_next_item(sdes)) {
        for (gboolean entry = gst_rtcp_packet_sdes_get_ssrc(sdes) == ssrc &&
                              gst_rtcp_packet_sdes_first_entry(sdes);
             entry; entry = gst_rtcp_packet_sdes_next_entry(sdes)) {
            GstRTCPSDESType type;
            guint8 size, *text;

            if (gst_rtcp_packet_sdes_get_entry(sdes, &type, &size, &text) &&
                type == GST_RTCP_SDES_CNAME)
                return g_strndup((const gchar *)text, size);
        }
    }
    return NULL;
}

/* Returns whether the compound packet has a sender report. */
static gboolean read_packets(GstMcfecRtcpReceiver *self, GstRTCPBuffer *compound,
                             SenderReport *report, gchar **cname)
{
    gboolean has_report = FALSE;
    GstRTCPPacket packet;

    for (gboolean more = gst_rtcp_buffer_get_first_packet(compound, &packet); more;
         more = gst_rtcp_packet_move_to_next(&packet)) {
        const GstRTCPType type = gst_rtcp_packet_get_type(&packet);

        if (type == GST_RTCP_TYPE_SR && !has_report) {
            gst_rtcp_packet_sr_get_sender_info(&packet, &report->ssrc, &report->ntp_time,
                                               &report->rtp_time, NULL, NULL);
            has_report = TRUE;
        } else if (type == GST_RTCP_TYPE_SDES && has_report && !*cname) {
            *cname = find_cname(&packet, report->ssrc);
        } else if (type == GST_RTCP_TYPE_BYE) {
            for (guint i = 0; i < gst_rtcp_packet_bye_get_ssrc_count(&packet); i++)
                flow_monitor_note_bye(self->setup.monitor,
                                      gst_rtcp_packet_bye_get_nth_ssrc(&packet, i));
        }
    }
    return has_report;
}

/* The sender's address is taken behind SRTCP, so only a holder of the key can turn answers away. */
void rtcp_receiver_take(GstElement *receiver, GstBuffer *rtcp)
{
    GstMcfecRtcpReceiver *self = (GstMcfecRtcpReceiver *)receiver;
    g_autoptr(GstBuffer) plain = srtp_process_rtcp(self->setup.decrypter, rtcp);
    GstRTCPBuffer compound = GST_RTCP_BUFFER_INIT;
    g_autofree gchar *cname = NULL;

    if (!plain || !rtcp_map_if_valid(plain, &compound))
        return;

    const GstNetAddressMeta *from = gst_buffer_get_net_address_meta(plain);
    SenderReport report = { .arrival = GST_BUFFER_DTS_OR_PTS(plain) };
    const gboolean has_report = read_packets(self, &compound, &report, &cname);
    if (has_report)
        lip_sync_note_report(self->setup.sync, report.ssrc, report.ntp_time, report.rtp_time,
                             cname);
    g_mutex_lock(&self->lock);
    if (has_report)
        self->last = report;
    if (has_report && from)
        g_set_object(&self->sender, from->addr);
    if (self->reporter)
        mcfec_reporter_push_rtcp(self->reporter, compound.map.data, compound.map.size);
    g_mutex_unlock(&self->lock);
    gst_rtcp_buffer_unmap(&compound);
}

static ReceptionStats *talker_of(GstMcfecRtcpReceiver *self, guint32 ssrc)
{
    if (self->talkers[1].ssrc == ssrc && self->talkers[0].ssrc != ssrc)
        return &self->talkers[1];
    if (self->talkers[0].ssrc != ssrc) {
        self->talkers[1] = self->talkers[0];
        self->talkers[0] = (ReceptionStats){ .ssrc = ssrc };
    }
    return &self->talkers[0];
}

void rtcp_receiver_note_unrepaired(GstElement *receiver, GstBuffer *rtp)
{
    GstMcfecRtcpReceiver *self = (GstMcfecRtcpReceiver *)receiver;
    guint8 header[RTP_HEADER_BYTES];
    const gsize size = gst_buffer_extract(rtp, 0, header, sizeof(header));

    g_mutex_lock(&self->lock);
    if (self->reporter)
        mcfec_reporter_note_arrival(self->reporter, header, size);
    g_mutex_unlock(&self->lock);
}

void rtcp_receiver_note_repaired(GstElement *receiver, const RtpHeader *header, gint clock_rate,
                                 GstClockTime arrival)
{
    GstMcfecRtcpReceiver *self = (GstMcfecRtcpReceiver *)receiver;

    g_mutex_lock(&self->lock);
    reception_note_arrival(talker_of(self, header->ssrc), header, clock_rate, arrival);
    g_mutex_unlock(&self->lock);
}

void rtcp_receiver_note_played(GstElement *receiver, GstBuffer *rtp)
{
    GstMcfecRtcpReceiver *self = (GstMcfecRtcpReceiver *)receiver;
    guint8 header[RTP_HEADER_BYTES] = { 0 };

    gst_buffer_extract(rtp, 0, header, sizeof(header));
    g_mutex_lock(&self->lock);
    reception_note_played(talker_of(self, rtp_ssrc(header)), rtp_sequence(header));
    if (self->reporter)
        mcfec_reporter_note_played(self->reporter, header, sizeof(header));
    g_mutex_unlock(&self->lock);
}

static GstBuffer *write_report(GstMcfecRtcpReceiver *self, gboolean says_bye)
{
    const GstClockTime now = gst_element_get_current_running_time(GST_ELEMENT(self));
    GstBuffer *buffer = gst_rtcp_buffer_new(RTCP_ROOM_BYTES);
    GstRTCPBuffer compound = GST_RTCP_BUFFER_INIT;
    GstRTCPPacket report;

    gst_rtcp_buffer_map(buffer, GST_MAP_READWRITE, &compound);
    gst_rtcp_buffer_add_packet(&compound, GST_RTCP_TYPE_RR, &report);
    gst_rtcp_packet_rr_set_ssrc(&report, self->ssrc);
    for (ReceptionStats *s = self->talkers; s < self->talkers + TALKERS; s++) {
        const SenderReport *last = &self->last;
        const gboolean is_timed =
            last->ssrc == s->ssrc && GST_CLOCK_TIME_IS_VALID(now) && now >= last->arrival;

        reception_add_block(s, &report, is_timed ? (guint32)(last->ntp_time >> 16) : 0,
                            is_timed && last->ntp_time ? (guint32)gst_util_uint64_scale(
                                                             now - last->arrival, 65536, GST_SECOND)
                                                       : 0);
    }
    rtcp_finish(&compound, self->ssrc, self->setup.cname, says_bye);
    self->has_reported = !says_bye;
    return buffer;
}

/* Returns NULL if the reporter of losses has nothing to say yet. */
static GstBuffer *write_if_due(GstMcfecRtcpReceiver *self, GstClockTime now)
{
    guint8 losses[MCFEC_MAX_REPORT_BYTES];

    if (!self->reporter)
        return write_report(self, FALSE);

    const gsize size = mcfec_reporter_pull(self->reporter, self->ssrc, (gint64)now, losses);
    return size ? gst_buffer_append(write_report(self, FALSE), gst_buffer_new_memdup(losses, size))
                : NULL;
}

/* Lets go of the lock, and then sends the report, if there is one. */
static void unlock_and_send(GstMcfecRtcpReceiver *self, GstBuffer *report)
{
    g_autoptr(GSocketAddress) sender = self->sender ? g_object_ref(self->sender) : NULL;

    g_mutex_unlock(&self->lock);

    g_autoptr(GstObject) bin = gst_object_get_parent(GST_OBJECT(self));
    g_autoptr(GstBuffer) packet = report ? srtp_process_rtcp(self->setup.encrypter, report) : NULL;
    if (packet && bin)
        self->setup.answer(GST_ELEMENT(bin), self->flow, self->setup.index, packet, sender);
}

/* Answers go by unicast, so a receiver knows of no other with whom to share b=RR. */
static GstClockTime interval_of(const GstMcfecRtcpReceiver *self)
{
    const guint bitrate = self->flow->rtcp.receivers_bitrate;

    if (self->reporter)
        return POLL_INTERVAL;
    return MAX(self->has_reported ? MIN_INTERVAL : MIN_INTERVAL / 2,
               bitrate ? GST_SECOND * 8 * REPORT_BYTES / bitrate : 0);
}

static void on_alarm(GstElement *receiver, GstClockID id)
{
    GstMcfecRtcpReceiver *self = (GstMcfecRtcpReceiver *)receiver;
    const GstClockTime now = gst_element_get_current_running_time(receiver);
    GstBuffer *report = NULL;

    g_mutex_lock(&self->lock);
    if (alarm_claim(&self->alarm, id) && GST_CLOCK_TIME_IS_VALID(now)) {
        if (self->talkers[0].has_transit || self->last.ntp_time)
            report = write_if_due(self, now);
        alarm_set_running(&self->alarm, receiver, now + rtcp_randomize(interval_of(self)),
                          on_alarm);
    }
    unlock_and_send(self, report);
}

void rtcp_receiver_leave(GstElement *receiver)
{
    GstMcfecRtcpReceiver *self = (GstMcfecRtcpReceiver *)receiver;

    g_mutex_lock(&self->lock);
    alarm_cancel(&self->alarm);
    unlock_and_send(self, self->has_reported ? write_report(self, TRUE) : NULL);
}

static GstStateChangeReturn change_state(GstElement *element, GstStateChange transition)
{
    GstMcfecRtcpReceiver *self = (GstMcfecRtcpReceiver *)element;
    const GstClockTime now = gst_element_get_current_running_time(element);

    g_mutex_lock(&self->lock);
    if (transition == GST_STATE_CHANGE_PLAYING_TO_PAUSED)
        alarm_cancel(&self->alarm);
    if (transition == GST_STATE_CHANGE_PAUSED_TO_PLAYING && self->setup.answer)
        alarm_set_running(
            &self->alarm, element,
            (GST_CLOCK_TIME_IS_VALID(now) ? now : 0) + rtcp_randomize(interval_of(self)), on_alarm);
    g_mutex_unlock(&self->lock);
    return GST_ELEMENT_CLASS(gst_mcfec_rtcp_receiver_parent_class)
        ->change_state(element, transition);
}

static void finalize(GObject *object)
{
    GstMcfecRtcpReceiver *self = (GstMcfecRtcpReceiver *)object;

    alarm_cancel(&self->alarm);
    mcfec_session_unref(self->setup.session);
    g_free((gchar *)self->setup.cname);
    lip_sync_flow_unref(self->setup.sync);
    gst_object_unref(self->setup.monitor);
    gst_clear_object(&self->setup.decrypter);
    gst_clear_object(&self->setup.encrypter);
    g_clear_object(&self->sender);
    mcfec_reporter_free(self->reporter);
    g_mutex_clear(&self->lock);
    G_OBJECT_CLASS(gst_mcfec_rtcp_receiver_parent_class)->finalize(object);
}

static void gst_mcfec_rtcp_receiver_class_init(GstMcfecRtcpReceiverClass *klass)
{
    G_OBJECT_CLASS(klass)->finalize = finalize;
    GST_ELEMENT_CLASS(klass)->change_state = change_state;
}

static void gst_mcfec_rtcp_receiver_init(GstMcfecRtcpReceiver *self)
{
    g_mutex_init(&self->lock);
    self->ssrc = g_random_int();
}

static mcfec_reporter *new_reporter(const McfecRtcp *rtcp)
{
    mcfec_reporter_config config;

    mcfec_reporter_config_init(&config);
    config.seed = (guint64)g_random_int() << 32 | g_random_int();
    config.settle_ns = 0;
    config.needs_summary = rtcp->has_summaries;
    config.tells_post_repair = rtcp->asks_post_repair;
    config.block_bytes = rtcp->xr_block_bytes;
    if (rtcp->receivers_bitrate)
        config.report_bitrate = rtcp->receivers_bitrate;
    return mcfec_reporter_new(&config);
}

GstElement *rtcp_receiver_new(const RtcpReceiverSetup *setup)
{
    GstMcfecRtcpReceiver *self = g_object_new(gst_mcfec_rtcp_receiver_get_type(), NULL);

    self->setup = (RtcpReceiverSetup){
        .session = mcfec_session_ref(setup->session),
        .index = setup->index,
        .cname = g_strdup(setup->cname),
        .sync = lip_sync_flow_ref(setup->sync),
        .monitor = gst_object_ref(setup->monitor),
        .decrypter = setup->decrypter ? gst_object_ref(setup->decrypter) : NULL,
        .encrypter = setup->encrypter ? gst_object_ref(setup->encrypter) : NULL,
        .answer = setup->answer,
    };
    self->flow = mcfec_session_get_source(setup->session, setup->index);
    if (setup->answer && self->flow->rtcp.xr_block_bytes)
        self->reporter = new_reporter(&self->flow->rtcp);
    return GST_ELEMENT(self);
}
