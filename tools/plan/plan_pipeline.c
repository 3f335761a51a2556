/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "plan/plan_pipeline.h"

#include "common/pipeline/input.h"

#define NEXT " \\\n    "

char *plan_video_line(const PlanResult *a)
{
    const ClipRecipe *r = a->recipe;
    g_autofree char *encoder = clip_recipe_encoder(r, a->clip);

    return g_strdup_printf("%s ! %s mtu=%u", encoder, r->codec->payloader, r->mtu);
}

char *plan_encoder_line(const mcfec_sender_config *tx)
{
    g_autofree char *settings = scheme_settings(tx);

    return g_strdup_printf("%s latency=%d %s%s", scheme_of_code(tx->scheme)->encoder,
                           (int)(tx->latency_ns / MCFEC_MS), settings,
                           tx->block_mode == MCFEC_BLOCK_BEGINNING ? " mode=beginning" : "");
}

char *plan_decoder_line(const mcfec_sender_config *tx)
{
    g_autofree char *size = tx->scheme == MCFEC_REED_SOLOMON
                                ? g_strdup("")
                                : g_strdup_printf(" symbol-size=%u", tx->symbol_bytes);
    g_autofree char *window =
        tx->repair_window_ns
            ? g_strdup_printf(" repair-window=%d", (int)(tx->repair_window_ns / MCFEC_MS))
            : g_strdup("");

    return g_strdup_printf("%s latency=%d%s%s%s pass-doubtful=true",
                           scheme_of_code(tx->scheme)->decoder, (int)(tx->latency_ns / MCFEC_MS),
                           window, tx->framing == MCFEC_FRAMING_RTP ? " framing=rtp" : "", size);
}

/* The shell takes off the single quotes, and gst-launch the double ones. */
static void add_text_property(GString *line, const char *name, const char *text)
{
    g_autoptr(GString) value = g_string_new(text);

    g_string_replace(value, "\\", "\\\\", 0);
    g_string_replace(value, "\"", "\\\"", 0);

    g_autofree char *property = g_strdup_printf("%s=\"%s\"", name, value->str);
    g_autofree char *quoted = g_shell_quote(property);
    g_string_append_printf(line, " %s", quoted);
}

static void add_input(GString *line, const PlanResult *a)
{
    const Clip *clip = a->clip;

    if (a->recipe->footage.uri) {
        g_autofree char *uri = input_without_password(a->recipe->footage.uri);

        g_string_append(line, "uridecodebin");
        add_text_property(line, "uri", uri);
        g_string_append(line, NEXT
                        "! videoconvert ! videoflip video-direction=auto ! videoscale ! videorate");
    } else {
        g_string_append(line, FOOTAGE_PATTERN);
    }
    g_string_append_printf(
        line,
        NEXT "! video/x-raw,format=I420,width=%d,height=%d,pixel-aspect-ratio=1/1,framerate=%d/%d",
        clip->width, clip->height, clip->fps_n, clip->fps_d);
}

static void add_bearer(GString *line, const PlanResult *a)
{
    const PlanOptions *o = a->options;
    const mcfec_channel_config *channel = &a->request->channel;
    const mcfec_markov *m = &channel->markov;

    g_string_append_printf(line, NEXT "! mbmslosssim name=air bitrate=%u pdu-size=%u",
                           (guint)channel->bitrate, channel->pdu_bytes);
    if (channel->msp_ns)
        g_string_append_printf(line, " msp=%d", o->msp_ms);
    if (o->trace_path)
        add_text_property(line, "trace", o->trace_path);
    else if (!o->channel || mcfec_markov_preset(o->channel))
        g_string_append_printf(line, " channel=%s", o->channel ? o->channel : "pedestrian-5");
    else
        g_string_append_printf(line, " channel=custom p=%g q=%g loss-good=%g loss-bad=%g", m->p,
                               m->q, m->loss_good, m->loss_bad);
}

static void add_srtp(GString *line, const PlanResult *a, const char *element)
{
    if (a->options->encrypt)
        g_string_append_printf(line, NEXT "! %s key=$KEY %s", element,
                               a->request->framing == MCFEC_FRAMING_RTP
                                   ? "cipher=aes-cm-128-hmac-sha1-80 roc-interval=0"
                                   : "mki=00000001");
}

char *plan_whole_pipeline(const PlanResult *a)
{
    const mcfec_sender_config *tx = &a->plan.sender;
    const char *codec = a->recipe->codec->name;
    g_autofree char *video = plan_video_line(a);
    g_autofree char *encoder = plan_encoder_line(tx);
    g_autofree char *decoder = plan_decoder_line(tx);
    GString *line = g_string_new("");

    if (a->options->encrypt)
        g_string_printf(line, "KEY=$(od -An -tx1 -N%d /dev/urandom | tr -d ' \\n')\n",
                        tx->framing == MCFEC_FRAMING_RTP ? 30 : 28);
    g_string_append(line, "gst-launch-1.0 ");
    add_input(line, a);
    g_string_append_printf(line, NEXT "! %s", video);
    add_srtp(line, a, "mcsrtpenc");
    g_string_append_printf(line, NEXT "! %s name=enc", encoder);
    add_bearer(line, a);
    g_string_append_printf(line, NEXT "! %s name=dec", decoder);
    add_srtp(line, a, "mcsrtpdec");
    g_string_append_printf(
        line,
        NEXT "! mcfecplayout latency=%d repair-window=%d ! rtp%sdepay ! avdec_%s qos=false" NEXT
             "! videoconvert ! autovideosink" NEXT "enc.fec_0 ! air.sink_1 air.src_1 ! dec.fec_0",
        (int)(tx->latency_ns / MCFEC_MS), (int)(tx->repair_window_ns / MCFEC_MS), codec, codec);
    return g_string_free(line, FALSE);
}
