/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "demo/radio_link.h"

#include "common/pipeline/codec.h"
#include "common/pipeline/launch.h"
#include "common/pipeline/playback.h"
#include "common/report/status.h"
#include "support/secret.h"
#include "util/big_endian.h"

#include <gst/app/app.h>

#define SINK "appsink sync=false async=false wait-on-eos=false"
#define VIDEO_CAPS \
    "application/x-rtp,media=video,payload=96,clock-rate=90000,encoding-name=H264,ssrc=(uint)1"
#define SOUND_CAPS \
    "application/x-rtp,media=audio,payload=97,clock-rate=48000,encoding-name=OPUS,ssrc=(uint)2"

enum {
    SEQUENCE_NUMBERS = 1 << 16,
    /* A key frame fills the encoder's buffer. What waits this much longer is dropped. */
    SPARE_QUEUE_MS = 100,
    /* Playout counts from a packet's arrival, which is a PDU or two after its sending. */
    TRANSIT_MS = 20,
    KEY_BYTES = 16 + 12,
};

typedef struct Flow Flow;

/* One flow on one side, where it leaves SRTP. */
typedef struct Arrivals {
    const Flow *flow;
    GstPad *pad;
    guint64 expected, arrived;
} Arrivals;

struct Flow {
    GstPad *in;
    guint64 sent;
    gint64 sent_ns[SEQUENCE_NUMBERS];
    Arrivals sides[SIDES];
};

struct RadioLink {
    const DemoOptions *options;
    GstElement *pipeline;
    GstElement *bearers[SIDES], *encoder;
    GstAppSink *pictures[SIDES + 1], *sounds[SIDES];
    guint flow_count;
    Flow flows[CLIP_FLOWS];
    gint64 now_ns;
    gboolean is_blocked, has_ended;
};

static void describe_video(GString *line, const DemoOptions *o)
{
    static const char *const origins[] = {
        [SIDE_BARE] = "unlock_0_0.", [SIDE_PROTECTED] = "playout_0.", [LINK_INTACT] = "in_0."
    };

    g_string_append_printf(
        line,
        "tee name=in_0 ! mcsrtpenc name=lock_0 ! tee name=locked_0 ! mbmslosssim name=air_0"
        " ! mcsrtpdec name=unlock_0_0 locked_0. ! %s name=enc ! mbmslosssim name=air_1"
        " ! %s name=dec pass-doubtful=true ! mcsrtpdec name=unlock_0_1 ! mcfecplayout "
        "name=playout_0"
        " enc.fec_0 ! air_1.sink_2 air_1.src_2 ! dec.fec_0",
        o->scheme->encoder, o->scheme->decoder);
    for (Side side = 0; side <= LINK_INTACT; side++) {
        g_string_append_printf(line,
                               " %s ! rtph264depay name=depay_0_%d ! avdec_h264 max-threads=1 "
                               "max-errors=-1 ! " SINK " name=pictures_%d",
                               origins[side], side, side);
    }
}

static void describe_sound(GString *line)
{
    g_string_append(
        line, " tee name=in_1 ! mcsrtpenc name=lock_1 ! tee name=locked_1"
              " ! air_0.sink_1 air_0.src_1 ! mcsrtpdec name=unlock_1_0"
              " locked_1. ! enc.sink_1 enc.src_1 ! air_1.sink_1 air_1.src_1"
              " ! dec.sink_1 dec.src_1 ! mcsrtpdec name=unlock_1_1 ! mcfecplayout name=playout_1");
    for (Side side = 0; side < SIDES; side++)
        g_string_append_printf(line,
                               " %s ! rtpopusdepay name=depay_1_%d ! opusdec plc=true"
                               " ! audio/x-raw,channels=1,rate=%d ! " SINK " name=sound_%d",
                               side == SIDE_BARE ? "unlock_1_0." : "playout_1.", side,
                               LINK_SOUND_RATE, side);
}

G_GNUC_PRINTF(2, 3) static GstElement *find(const RadioLink *link, const char *format, ...)
{
    va_list args;

    va_start(args, format);
    g_autofree char *name = g_strdup_vprintf(format, args);
    va_end(args);
    return launch_child(link->pipeline, name);
}

/* As a jitterbuffer would say it, so that the decoder of sound fills the gap. */
static void tell_of_loss(const Arrivals *a, guint16 next_number)
{
    const gint64 from_ns = a->flow->sent_ns[(guint16)a->expected];
    const gint64 until_ns = MAX(a->flow->sent_ns[next_number], from_ns);

    gst_pad_send_event(
        a->pad, gst_event_new_custom(GST_EVENT_CUSTOM_DOWNSTREAM,
                                     gst_structure_new("GstRTPPacketLost", "timestamp",
                                                       G_TYPE_UINT64, from_ns, "duration",
                                                       G_TYPE_UINT64, until_ns - from_ns, NULL)));
}

/* Gives the packet its frame's time, as a jitterbuffer would if it could do without a clock. */
static void on_arrival(GstBuffer **buffer, gpointer arrivals)
{
    Arrivals *a = arrivals;
    guint8 bytes[2];

    gst_buffer_extract(*buffer, 2, bytes, sizeof(bytes));

    const guint16 number = read_be16(bytes), missing = number - a->expected;
    if (missing && a->arrived && a->pad)
        tell_of_loss(a, number);
    *buffer = gst_buffer_make_writable(*buffer);
    (*buffer)->pts = (*buffer)->dts = a->flow->sent_ns[number];
    a->expected += missing + 1;
    a->arrived++;
}

/* They only move the time of the elements on, and a decoder would take them for silence. */
static GstPadProbeReturn drop_gaps(G_GNUC_UNUSED GstPad *pad, GstPadProbeInfo *info,
                                   G_GNUC_UNUSED gpointer data)
{
    return GST_EVENT_TYPE(info->data) == GST_EVENT_GAP ? GST_PAD_PROBE_DROP : GST_PAD_PROBE_OK;
}

static GstPadProbeReturn drop_if_blocked(G_GNUC_UNUSED GstPad *pad,
                                         G_GNUC_UNUSED GstPadProbeInfo *info, gpointer link)
{
    return ((RadioLink *)link)->is_blocked ? GST_PAD_PROBE_DROP : GST_PAD_PROBE_OK;
}

static gboolean make_blockable(G_GNUC_UNUSED GstElement *bearer, GstPad *pad, gpointer link)
{
    gst_pad_add_probe(pad, GST_PAD_PROBE_TYPE_BUFFER | GST_PAD_PROBE_TYPE_BUFFER_LIST,
                      drop_if_blocked, link, NULL);
    return TRUE;
}

static guint queue_ms(const DemoOptions *o)
{
    return MAX(profile_buffer_ms(o->profile, o->latency_ms), CODEC_X264_BUFFER_MS) + SPARE_QUEUE_MS;
}

/* The profile's delay has room for the bearer's queue. */
static guint playout_ms(const DemoOptions *o)
{
    return o->latency_ms +
           (o->radio.bitrate && !o->profile->is_for_picture ? queue_ms(o) - TRANSIT_MS : 0);
}

static void set_up_bearers(RadioLink *link)
{
    const mcfec_channel_config *radio = &link->options->radio;

    for (Side side = 0; side < SIDES; side++) {
        link->bearers[side] = find(link, "air_%d", side);
        g_object_set(link->bearers[side], "seed", (guint)radio->seed, "bitrate",
                     (guint)radio->bitrate, "pdu-size", radio->pdu_bytes, "msp",
                     (guint)(radio->msp_ns / MCFEC_MS), "queue-time", queue_ms(link->options),
                     NULL);
        gst_element_foreach_src_pad(link->bearers[side], make_blockable, link);
    }
    link_set_channel(link, NULL);
}

static void set_up_fec(RadioLink *link)
{
    const DemoOptions *o = link->options;
    const McfecCode code = { o->scheme->code, o->framing };
    const guint bearer = (guint)o->radio.bitrate,
                window_ms = profile_window_ms(o->profile, o->latency_ms);
    GstElement *const ends[] = { link->encoder = find(link, "enc"), find(link, "dec") };

    for (size_t i = 0; i < G_N_ELEMENTS(ends); i++) {
        g_object_set(ends[i], "framing", o->framing, "symbol-size", o->sizes.symbol_bytes,
                     "latency", o->latency_ms, NULL);
        if (window_ms)
            g_object_set(ends[i], "repair-window", window_ms, NULL);
    }
    for (guint flow = 0; flow < link->flow_count; flow++)
        g_object_set(find(link, "playout_%u", flow), "latency", playout_ms(o), "repair-window",
                     window_ms, NULL);
    g_object_set(link->encoder, "code-rate", o->code_rate, "max-bitrate",
                 o->fills_bearer ? bearer : 0, NULL);
    if (!bearer || code.scheme == MCFEC_REED_SOLOMON)
        return;
    g_object_set(link->encoder, "bearer-bitrate", bearer, NULL);
    if (link->flow_count == 1 || o->profile->is_for_picture)
        g_object_set(link->encoder, "pdu-size", o->radio.pdu_bytes, "mtu",
                     MAX(o->radio.pdu_bytes - MCFEC_IP_UDP_BYTES,
                         code_least_mtu(code, o->sizes.symbol_bytes)),
                     NULL);
}

static gboolean set_up_flow(RadioLink *link, ClipFlow index, GError **error)
{
    Flow *flow = &link->flows[index];
    guint8 key[KEY_BYTES];
    char hex[2 * KEY_BYTES + 1];

    if (!random_secret(key, sizeof(key)))
        return cli_fail(error, "the system gave no random bytes for a key");
    for (size_t i = 0; i < sizeof(key); i++)
        g_snprintf(hex + 2 * i, 3, "%02x", key[i]);
    g_object_set(find(link, "lock_%d", index), "key", hex, "mki", "00000001", NULL);
    for (Side side = 0; side < SIDES; side++) {
        GstElement *depayloader = find(link, "depay_%d_%d", index, side);
        GstPad *pad = depayloader->sinkpads->data;

        g_object_set(find(link, "unlock_%d_%d", index, side), "key", hex, "mki", "00000001", NULL);
        flow->sides[side] =
            (Arrivals){ flow, .pad = index == CLIP_SOUND && side == SIDE_BARE ? pad : NULL };
        launch_watch(link->pipeline, GST_OBJECT_NAME(depayloader), "sink", on_arrival,
                     &flow->sides[side]);
        gst_pad_add_probe(pad, GST_PAD_PROBE_TYPE_EVENT_DOWNSTREAM, drop_gaps, NULL, NULL);
        if (index == CLIP_SOUND)
            link->sounds[side] = GST_APP_SINK(find(link, "sound_%d", side));
    }
    return TRUE;
}

static gboolean start(RadioLink *link, GError **error)
{
    gst_element_set_state(link->pipeline, GST_STATE_PLAYING);
    for (ClipFlow flow = 0; flow < link->flow_count; flow++) {
        g_autoptr(GstCaps) caps =
            gst_caps_from_string(flow == CLIP_VIDEO ? VIDEO_CAPS : SOUND_CAPS);

        link->flows[flow].in = launch_begin_stream(
            link->pipeline, GST_OBJECT_NAME(find(link, "in_%d", flow)), "sink", caps);
    }
    return link_check(link, error);
}

RadioLink *link_new(const DemoOptions *o, gboolean has_sound, GError **error)
{
    g_autoptr(RadioLink) link = g_new0(RadioLink, 1);
    g_autoptr(GString) line = g_string_new("");

    link->options = o;
    link->flow_count = has_sound ? CLIP_FLOWS : 1;
    describe_video(line, o);
    if (has_sound)
        describe_sound(line);
    link->pipeline = launch(error, "%s", line->str);
    if (!link->pipeline)
        return NULL;
    set_up_bearers(link);
    set_up_fec(link);
    for (Side side = 0; side <= LINK_INTACT; side++)
        link->pictures[side] = GST_APP_SINK(find(link, "pictures_%d", side));
    gst_pad_add_probe(find(link, "depay_0_%d", LINK_INTACT)->sinkpads->data,
                      GST_PAD_PROBE_TYPE_EVENT_DOWNSTREAM, drop_gaps, NULL, NULL);
    for (ClipFlow flow = 0; flow < link->flow_count; flow++)
        if (!set_up_flow(link, flow, error))
            return NULL;
    return start(link, error) ? g_steal_pointer(&link) : NULL;
}

void link_free(RadioLink *link)
{
    g_clear_pointer(&link->pipeline, launch_free);
    for (ClipFlow flow = 0; flow < CLIP_FLOWS; flow++)
        gst_clear_object(&link->flows[flow].in);
    g_free(link);
}

/* A decoder that has got nothing at all calls that an error, but it is only what the viewer gets.
 */
gboolean link_check(RadioLink *link, GError **error)
{
    for (;;) {
        g_autoptr(GstMessage) message =
            gst_bus_pop_filtered(link->pipeline->bus, GST_MESSAGE_ERROR | GST_MESSAGE_WARNING);

        if (!message)
            return TRUE;
        if (message->type == GST_MESSAGE_WARNING) {
            playback_note_warning(message);
        } else if (!link->has_ended) {
            gst_message_parse_error(message, error, NULL);
            return FALSE;
        }
    }
}

/* Numbers count from 0, so that a loss at the very start is seen. */
void link_send(RadioLink *link, ClipFlow index, GstBuffer *packet)
{
    Flow *flow = &link->flows[index];
    guint8 number[2];

    GST_WRITE_UINT16_BE(number, flow->sent);
    gst_buffer_fill(packet, 2, number, sizeof(number));
    flow->sent_ns[(guint16)flow->sent++] = (gint64)packet->pts;
    packet->dts = link->now_ns = MAX(link->now_ns, (gint64)packet->pts);
    gst_pad_push(flow->in, packet);
}

void link_advance(RadioLink *link, gint64 time_ns)
{
    if (!link->has_ended)
        gst_pad_push_event(link->flows[CLIP_VIDEO].in, gst_event_new_gap(time_ns, 0));
    link->now_ns = time_ns;
}

void link_end(RadioLink *link)
{
    for (ClipFlow flow = 0; !link->has_ended && flow < link->flow_count; flow++)
        gst_pad_push_event(link->flows[flow].in, gst_event_new_eos());
    link->has_ended = TRUE;
}

gint64 link_delay_ns(const RadioLink *link)
{
    return (playout_ms(link->options) + (link->options->radio.bitrate ? TRANSIT_MS : 0)) * MCFEC_MS;
}

GstSample *link_take_picture(RadioLink *link, Side side)
{
    return gst_app_sink_try_pull_sample(link->pictures[side], 0);
}

GstSample *link_take_sound(RadioLink *link, Side side)
{
    return link->sounds[side] ? gst_app_sink_try_pull_sample(link->sounds[side], 0) : NULL;
}

void link_set_channel(RadioLink *link, const char *preset)
{
    const BearerOptions *own = &link->options->bearer;
    const mcfec_markov *m = preset ? mcfec_markov_preset(preset) : &link->options->radio.markov;

    for (Side side = 0; side < SIDES; side++) {
        gst_util_set_object_arg(G_OBJECT(link->bearers[side]), "channel", "custom");
        g_object_set(link->bearers[side], "trace", preset ? NULL : own->trace_path, "journey",
                     preset ? NULL : own->journey, "p", m->p, "q", m->q, "loss-good", m->loss_good,
                     "loss-bad", m->loss_bad, NULL);
    }
}

void link_set_code_rate(RadioLink *link, double code_rate)
{
    g_object_set(link->encoder, "code-rate", code_rate, "max-bitrate", 0, NULL);
}

void link_set_fec(RadioLink *link, gboolean is_on)
{
    g_object_set(link->encoder, "enabled", is_on, NULL);
}

void link_set_blocked(RadioLink *link, gboolean is_blocked)
{
    link->is_blocked = is_blocked;
}

static GstStructure *stats_of(GstElement *element)
{
    GstStructure *stats;

    g_object_get(element, "stats", &stats, NULL);
    return stats;
}

LinkCounts link_count(const RadioLink *link)
{
    const DemoOptions *o = link->options;
    g_autoptr(GstStructure) enc = stats_of(link->encoder);
    g_autoptr(GstStructure) dec = stats_of(find(link, "dec"));
    const guint64 packets = counts_get(enc, "packets");
    LinkCounts c = {
        .packets = packets,
        .lost_before_fec = packets - counts_get(dec, "received"),
        .media_bytes = counts_get(enc, "bytes") + packets * MCFEC_IP_UDP_BYTES,
        .fec_bytes = packets * code_trailer_bytes((McfecCode){ o->scheme->code, o->framing }) +
                     counts_get(enc, "repair-bytes") +
                     counts_get(enc, "repair-packets") * MCFEC_IP_UDP_BYTES,
        .symbol_bytes = counts_get(enc, "symbol-size"),
        .longest_recovery_ns = (gint64)counts_get(dec, "max-delay"),
    };

    for (Side side = 0; side < SIDES; side++) {
        g_autoptr(GstStructure) air = stats_of(link->bearers[side]);
        const guint64 lost = counts_get(air, "dropped") + counts_get(air, "overflowed");

        c.on_air += counts_get(air, "passed") + lost;
        c.lost_on_air += lost;
        for (const Flow *flow = link->flows; flow < link->flows + link->flow_count; flow++) {
            const guint64 expected = link->has_ended ? flow->sent : flow->sides[side].expected;

            c.expected[side] += expected;
            c.lost[side] += expected - flow->sides[side].arrived;
        }
    }
    return c;
}
