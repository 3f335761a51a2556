/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "session/rtcp/rtcp_sender.h"

#include "base/alarm.h"
#include "base/packet_tap.h"
#include "base/properties.h"
#include "session/rtcp/rtcp_packets.h"
#include "session/rtcp/rtp_header.h"
#include "support/ntp.h"
#include "support/srtp_element.h"

#include <gst/net/gstnetaddressmeta.h>

#define BYE_DELAY_US 50000
/* A receiver that joins is out of sync until a report comes, and on a broadcast that is often. */
#define REPORT_INTERVAL GST_SECOND
/* So that the first is there before a receiver plays the first packet. */
#define FIRST_INTERVAL (GST_SECOND / 4)
/* Receivers report every 2 to 7 s. */
#define WORST_LIFE (15 * GST_SECOND)

enum {
    PROP_STATS = 1
};

typedef struct Worst {
    guint64 value;
    GstClockTime when;
} Worst;

struct _GstMcfecRtcpSender {
    GstElement parent;

    RtcpSenderSetup setup;
    GstPad *sinkpad, *srcpad;
    gint clock_rates[RTP_MAX_PAYLOAD_TYPE + 1];
    GstSegment segment; /* for the streaming thread */

    GMutex lock;
    gboolean is_sending, is_playing;
    RtpHeader last;
    GstClockTime last_time; /* its running time */
    GstClockTime latency;
    guint32 packets, octets;
    guint quiet_reports; /* since the last packet */
    Alarm alarm;
    guint64 answers;
    Worst loss_ppm, round_trip_ns;
};

G_DEFINE_TYPE(GstMcfecRtcpSender, gst_mcfec_rtcp_sender, GST_TYPE_ELEMENT)

static GstClockTime running_time(GstMcfecRtcpSender *self)
{
    const GstClockTime now = gst_element_get_current_running_time(GST_ELEMENT(self));

    return GST_CLOCK_TIME_IS_VALID(now) ? now : 0;
}

/* The RTP time of what leaves now, which a sink sends the latency after its running time. */
static guint32 present_rtp_time(GstMcfecRtcpSender *self)
{
    const GstClockTimeDiff since =
        GST_CLOCK_DIFF(self->last_time + self->latency, running_time(self));
    const guint32 ticks = (guint32)gst_util_uint64_scale_int(
        ABS(since), self->clock_rates[self->last.type], GST_SECOND);

    return since < 0 ? self->last.time - ticks : self->last.time + ticks;
}

/* RFC 3550 clause 6.4: one that has sent nothing for two reports is no longer a sender. */
static GstBuffer *write_report(GstMcfecRtcpSender *self, gboolean says_bye)
{
    const gboolean is_sender = self->quiet_reports++ < 2;
    const guint64 ntp_time = ntp_now();
    GstBuffer *buffer = gst_rtcp_buffer_new(RTCP_ROOM_BYTES);
    GstRTCPBuffer compound = GST_RTCP_BUFFER_INIT;
    GstRTCPPacket report;

    gst_rtcp_buffer_map(buffer, GST_MAP_READWRITE, &compound);
    gst_rtcp_buffer_add_packet(&compound, is_sender ? GST_RTCP_TYPE_SR : GST_RTCP_TYPE_RR, &report);
    if (is_sender)
        gst_rtcp_packet_sr_set_sender_info(&report, self->last.ssrc, ntp_time,
                                           present_rtp_time(self), self->packets, self->octets);
    else
        gst_rtcp_packet_rr_set_ssrc(&report, self->last.ssrc);
    rtcp_finish(&compound, self->last.ssrc, self->setup.cname, says_bye);
    if (self->setup.adaptive && is_sender && !says_bye)
        return gst_buffer_append(
            buffer, adaptive_fec_summarize(self->setup.adaptive, self->last.ssrc, ntp_time));
    return buffer;
}

/* Lets go of the lock, and then sends the report, if there is one. */
static void unlock_and_send(GstMcfecRtcpSender *self, GstBuffer *report)
{
    g_mutex_unlock(&self->lock);

    g_autoptr(GstObject) bin = gst_object_get_parent(GST_OBJECT(self));
    g_autoptr(GstBuffer) packet = report ? srtp_process_rtcp(self->setup.encrypter, report) : NULL;
    if (packet && self->setup.mux)
        packet_tap_insert(self->setup.mux, g_steal_pointer(&packet));
    else if (packet && bin)
        self->setup.send(GST_ELEMENT(bin), self->setup.index, packet);
}

static void on_alarm(GstElement *sender, GstClockID id);

static void plan_report(GstMcfecRtcpSender *self, GstClockTime interval)
{
    if (self->is_sending && self->is_playing)
        alarm_set_running(&self->alarm, GST_ELEMENT(self),
                          running_time(self) + rtcp_randomize(interval), on_alarm);
    else
        alarm_cancel(&self->alarm);
}

static void on_alarm(GstElement *sender, GstClockID id)
{
    GstMcfecRtcpSender *self = (GstMcfecRtcpSender *)sender;

    g_mutex_lock(&self->lock);
    const gboolean is_due = alarm_claim(&self->alarm, id);
    if (is_due)
        plan_report(self, REPORT_INTERVAL);
    unlock_and_send(self, is_due ? write_report(self, FALSE) : NULL);
}

void rtcp_sender_leave(GstElement *sender)
{
    GstMcfecRtcpSender *self = (GstMcfecRtcpSender *)sender;

    g_mutex_lock(&self->lock);
    const gboolean was_sending = self->is_sending;
    self->is_sending = FALSE;
    alarm_cancel(&self->alarm);
    unlock_and_send(self, was_sending ? write_report(self, TRUE) : NULL);
}

static gboolean note_packet(GstBuffer **buffer, G_GNUC_UNUSED guint index, gpointer sender)
{
    GstMcfecRtcpSender *self = sender;
    GstClockTime time = GST_CLOCK_TIME_NONE;
    RtpHeader header;

    if (!rtp_header_read(&header, *buffer))
        return TRUE;
    if (self->segment.format == GST_FORMAT_TIME)
        time =
            gst_segment_to_running_time(&self->segment, GST_FORMAT_TIME, GST_BUFFER_PTS(*buffer));
    g_mutex_lock(&self->lock);
    const gboolean begins = !self->is_sending || header.ssrc != self->last.ssrc;
    if (header.ssrc != self->last.ssrc)
        self->packets = self->octets = 0;
    /* Only the first packet of a list may have a time. */
    if (GST_CLOCK_TIME_IS_VALID(time))
        self->last_time = time;
    else if (begins || header.time != self->last.time)
        self->last_time = running_time(self);
    self->last = header;
    self->packets++;
    self->octets += (guint32)gst_buffer_get_size(*buffer) - RTP_HEADER_BYTES;
    self->quiet_reports = 0;
    self->is_sending = TRUE;
    if (begins)
        plan_report(self, FIRST_INTERVAL);
    g_mutex_unlock(&self->lock);
    return TRUE;
}

static GstFlowReturn chain(G_GNUC_UNUSED GstPad *pad, GstObject *parent, GstBuffer *buffer)
{
    note_packet(&buffer, 0, parent);
    return gst_pad_push(((GstMcfecRtcpSender *)parent)->srcpad, buffer);
}

static GstFlowReturn chain_list(G_GNUC_UNUSED GstPad *pad, GstObject *parent, GstBufferList *list)
{
    gst_buffer_list_foreach(list, note_packet, parent);
    return gst_pad_push_list(((GstMcfecRtcpSender *)parent)->srcpad, list);
}

static gboolean on_event(GstPad *pad, GstObject *parent, GstEvent *event)
{
    GstMcfecRtcpSender *self = (GstMcfecRtcpSender *)parent;

    if (GST_EVENT_TYPE(event) == GST_EVENT_SEGMENT) {
        gst_event_copy_segment(event, &self->segment);
    } else if (GST_EVENT_TYPE(event) == GST_EVENT_EOS) {
        /* Many players end at a BYE, and read its port in another thread than the last packet's. */
        g_usleep(self->setup.mux ? 0 : BYE_DELAY_US);
        rtcp_sender_leave(GST_ELEMENT(self));
    } else if (GST_EVENT_TYPE(event) == GST_EVENT_LATENCY) {
        g_mutex_lock(&self->lock);
        gst_event_parse_latency(event, &self->latency);
        g_mutex_unlock(&self->lock);
    }
    return gst_pad_event_default(pad, parent, event);
}

static guint64 worst_at(const Worst *worst, GstClockTime now)
{
    return now - worst->when < WORST_LIFE ? worst->value : 0;
}

static void worst_note(Worst *worst, guint64 value, GstClockTime now)
{
    if (value >= worst_at(worst, now))
        *worst = (Worst){ value, now };
}

/* RFC 3550 clause 6.4.1: the loss is in 256ths, and times are in 65,536ths of a second. */
static void read_block(GstMcfecRtcpSender *self, GstRTCPPacket *report, guint index)
{
    const GstClockTime now = running_time(self);
    guint32 ssrc = 0, sent = 0, held = 0;
    guint8 loss = 0;

    gst_rtcp_packet_get_rb(report, index, &ssrc, &loss, NULL, NULL, NULL, &sent, &held);

    const gint32 round_trip = sent ? (gint32)((guint32)(ntp_now() >> 16) - sent - held) : 0;
    g_mutex_lock(&self->lock);
    if (self->packets && ssrc == self->last.ssrc) {
        self->answers++;
        worst_note(&self->loss_ppm, loss * 1000000 / 256, now);
        worst_note(&self->round_trip_ns,
                   gst_util_uint64_scale(MAX(round_trip, 0), GST_SECOND, 65536), now);
    }
    g_mutex_unlock(&self->lock);
}

/* Only losses and times are read. To give up an SSRC that a receiver has drawn too would let any
 * receiver upset the stream (RFC 5760 clause 7.5). */
void rtcp_sender_take(GstElement *sender, GstBuffer *rtcp)
{
    GstMcfecRtcpSender *self = (GstMcfecRtcpSender *)sender;
    g_autoptr(GstBuffer) plain = srtp_process_rtcp(self->setup.decrypter, rtcp);
    const GstNetAddressMeta *from = plain ? gst_buffer_get_net_address_meta(plain) : NULL;
    GstRTCPBuffer compound = GST_RTCP_BUFFER_INIT;
    GstRTCPPacket packet;

    if (plain && self->setup.adaptive)
        adaptive_fec_take_report(self->setup.adaptive, plain, from ? from->addr : NULL);
    if (!plain || !rtcp_map_if_valid(plain, &compound))
        return;
    for (gboolean more = gst_rtcp_buffer_get_first_packet(&compound, &packet); more;
         more = gst_rtcp_packet_move_to_next(&packet)) {
        const GstRTCPType type = gst_rtcp_packet_get_type(&packet);
        const gboolean is_report = type == GST_RTCP_TYPE_RR || type == GST_RTCP_TYPE_SR;

        for (guint i = 0; is_report && i < gst_rtcp_packet_get_rb_count(&packet); i++)
            read_block(self, &packet, i);
    }
    gst_rtcp_buffer_unmap(&compound);
}

static GstStateChangeReturn change_state(GstElement *element, GstStateChange transition)
{
    GstMcfecRtcpSender *self = (GstMcfecRtcpSender *)element;

    g_mutex_lock(&self->lock);
    self->is_playing = GST_STATE_TRANSITION_NEXT(transition) == GST_STATE_PLAYING;
    self->is_sending &= transition != GST_STATE_CHANGE_PAUSED_TO_READY;
    if (GST_STATE_TRANSITION_CURRENT(transition) != GST_STATE_TRANSITION_NEXT(transition))
        plan_report(self, FIRST_INTERVAL);
    g_mutex_unlock(&self->lock);
    return GST_ELEMENT_CLASS(gst_mcfec_rtcp_sender_parent_class)->change_state(element, transition);
}

static void get_property(GObject *object, G_GNUC_UNUSED guint id, GValue *value,
                         G_GNUC_UNUSED GParamSpec *pspec)
{
    GstMcfecRtcpSender *self = (GstMcfecRtcpSender *)object;
    const GstClockTime now = running_time(self);

    g_mutex_lock(&self->lock);
    const Count counts[] = { { "reports", self->answers },
                             { "max-reported-loss", worst_at(&self->loss_ppm, now) },
                             { "max-round-trip", worst_at(&self->round_trip_ns, now) } };
    g_mutex_unlock(&self->lock);
    g_value_take_boxed(value,
                       stats_new("application/x-mcfec-rtcp-stats", counts, G_N_ELEMENTS(counts)));
}

static void finalize(GObject *object)
{
    GstMcfecRtcpSender *self = (GstMcfecRtcpSender *)object;

    alarm_cancel(&self->alarm);
    g_free((gchar *)self->setup.cname);
    gst_clear_object(&self->setup.encrypter);
    gst_clear_object(&self->setup.decrypter);
    gst_clear_object(&self->setup.mux);
    g_clear_pointer(&self->setup.adaptive, adaptive_fec_unref);
    g_mutex_clear(&self->lock);
    G_OBJECT_CLASS(gst_mcfec_rtcp_sender_parent_class)->finalize(object);
}

static void gst_mcfec_rtcp_sender_class_init(GstMcfecRtcpSenderClass *klass)
{
    G_OBJECT_CLASS(klass)->get_property = get_property;
    G_OBJECT_CLASS(klass)->finalize = finalize;
    GST_ELEMENT_CLASS(klass)->change_state = change_state;
    g_object_class_install_property(G_OBJECT_CLASS(klass), PROP_STATS, stats_spec());
}

static void gst_mcfec_rtcp_sender_init(GstMcfecRtcpSender *self)
{
    g_mutex_init(&self->lock);
    self->sinkpad = gst_pad_new("sink", GST_PAD_SINK);
    self->srcpad = gst_pad_new("src", GST_PAD_SRC);
    gst_pad_set_chain_function(self->sinkpad, chain);
    gst_pad_set_chain_list_function(self->sinkpad, chain_list);
    gst_pad_set_event_function(self->sinkpad, on_event);
    gst_pad_set_event_function(self->srcpad, on_event);
    GST_PAD_SET_PROXY_CAPS(self->sinkpad);
    GST_PAD_SET_PROXY_CAPS(self->srcpad);
    gst_element_add_pad(GST_ELEMENT(self), self->sinkpad);
    gst_element_add_pad(GST_ELEMENT(self), self->srcpad);
}

GstElement *rtcp_sender_new(const GstCaps *caps, const RtcpSenderSetup *setup)
{
    GstMcfecRtcpSender *self = g_object_new(gst_mcfec_rtcp_sender_get_type(), NULL);

    self->setup = (RtcpSenderSetup){
        .index = setup->index,
        .cname = g_strdup(setup->cname),
        .encrypter = setup->encrypter ? gst_object_ref(setup->encrypter) : NULL,
        .decrypter = setup->decrypter ? gst_object_ref(setup->decrypter) : NULL,
        .adaptive = setup->adaptive ? adaptive_fec_ref(setup->adaptive) : NULL,
        .mux = setup->mux ? gst_object_ref(setup->mux) : NULL,
        .send = setup->send,
    };
    rtp_list_clock_rates(caps, self->clock_rates);
    return GST_ELEMENT(self);
}
