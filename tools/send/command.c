/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* mcfec send: streams a file, URI or camera, and writes the SDP that a receiver needs. */
#include "commands.h"
#include "common/cli/interrupt.h"
#include "common/pipeline/input_source.h"
#include "common/pipeline/launch.h"
#include "common/pipeline/playback.h"
#include "common/report/status.h"
#include "common/text/file_watch.h"
#include "send/description.h"
#include "send/media.h"
#include "send/options.h"
#include "send/strict_options.h"
#include "support/session_files.h"

#include <math.h>

enum {
    FINISH_MS = 700,
    /* By then the first key frame no longer counts for much. */
    SETTLED_S = 3,
    /* Listeners who are given a key at the same moment have it first. */
    KEY_CHANGE_TICKS = PLAYBACK_TICKS_PER_SECOND,
};

typedef struct Sender {
    const SendOptions *options;
    GstElement *session;
    InputSource feed;
    Status *status;
    gint64 started_us;
    guint reported_s;
    MapSender *map_sender;
    GStatBuf keys_seen;
    guint ticks_to_new_keys;
    gboolean has_warned_of_room;
} Sender;

static gboolean ask_latency(G_GNUC_UNUSED GstElement *session, GstPad *pad, gpointer longest)
{
    g_autoptr(GstQuery) query = gst_query_new_latency();
    GstClockTime latency = 0;
    gboolean is_live = FALSE;

    if (gst_pad_peer_query(pad, query))
        gst_query_parse_latency(query, &is_live, &latency, NULL);
    if (is_live)
        *(GstClockTime *)longest = MAX(*(GstClockTime *)longest, latency);
    return TRUE;
}

static double seconds_of(const Sender *s)
{
    return (double)(g_get_monotonic_time() - s->started_us) / G_USEC_PER_SEC;
}

static void warn_of_no_room(Sender *s, const GstStructure *counts, double seconds)
{
    const SendOptions *o = s->options;
    const double media = 8.0 * (double)counts_get(counts, "bytes") / seconds;

    if (s->has_warned_of_room || !o->scheme || !o->max_bitrate || seconds < SETTLED_S ||
        media < (double)o->max_bitrate)
        return;
    s->has_warned_of_room = TRUE;
    cli_note("warning: the media alone has %.0f kbit/s, which is over --max-bitrate, so it gets "
             "next to no repair",
             media / 1000);
}

/* Loss before FEC is known only of a simulated bearer, and loss after it only from reports. */
static gboolean report(Sender *s, GError **error)
{
    const SendOptions *o = s->options;
    g_autoptr(GstStructure) counts = NULL;
    GstClockTime encoding = 0;

    g_object_get(s->session, "stats", &counts, NULL);
    gst_element_foreach_sink_pad(s->session, ask_latency, &encoding);

    const guint64 dropped = counts_get(counts, "channel-dropped");
    const Reading reading = {
        .seconds = seconds_of(s),
        .wire_bytes = counts_get(counts, "wire-bytes"),
        .lost_before = dropped,
        .total_before =
            o->channel || o->journey ? dropped + counts_get(counts, "channel-passed") : 0,
        .reported_loss = counts_get(counts, "reports")
                             ? (double)counts_get(counts, "max-reported-loss") / 1e6
                             : NAN,
        .delay = encoding + counts_get(counts, "max-round-trip") / 2 +
                 (o->scheme ? o->latency_ms * GST_MSECOND : 0),
        .counts = counts,
    };
    s->reported_s = (guint)reading.seconds;
    warn_of_no_room(s, counts, reading.seconds);
    if (counts_get(counts, "adaptive-code-rate"))
        media_follow_code_rate(s->feed.pipeline, o, s->feed.input,
                               (double)counts_get(counts, "adaptive-code-rate") / 1e6);
    return status_report(s->status, &reading, error);
}

static void report_last(gpointer sender)
{
    report(sender, NULL);
}

/* Fails once every GMK is revoked. The sink warns of a file that cannot be read. */
static gboolean follow_keys(Sender *s, GError **error)
{
    const char *path = s->options->signalling.key_path;
    g_autoptr(GError) fault = NULL;
    g_autoptr(McfecKeyFile) keys = NULL;

    if (file_has_changed(path, &s->keys_seen))
        s->ticks_to_new_keys = KEY_CHANGE_TICKS;
    if (!s->ticks_to_new_keys || --s->ticks_to_new_keys)
        return TRUE;
    keys = session_load_keys(path, &fault);
    if (keys ? !mcfec_key_file_get_key(keys, MCFEC_KEY_FOR_MEDIA, 0)
             : g_error_matches(fault, MCFEC_SESSION_ERROR, MCFEC_SESSION_ERROR_NO_KEY))
        return cli_fail(error, "%s: it has no gmk any more, so sending stops", path);
    g_object_set(s->session, "key-file", path, NULL);
    if (s->map_sender && !fault)
        map_sender_set_keys(s->map_sender, keys);
    return TRUE;
}

static PlaybackStep on_tick(gpointer data, GError **error)
{
    Sender *s = data;
    const double limit_s = s->options->seconds;

    if (!interrupt_has_come() && (limit_s <= 0 || seconds_of(s) < limit_s - 1))
        input_source_watch(&s->feed);
    if (!follow_keys(s, error) || ((guint)seconds_of(s) > s->reported_s && !report(s, error)))
        return PLAYBACK_FAIL;
    /* No packet of a camera that is away can say that time is up. */
    return s->feed.input->is_endless && limit_s > 0 && seconds_of(s) > limit_s + 1 ? PLAYBACK_STOP
                                                                                   : PLAYBACK_GO_ON;
}

static gboolean bear_error(gpointer sender, GstMessage *message)
{
    return input_source_bear_error(&((Sender *)sender)->feed, message);
}

static gboolean check_not_input(const char *uri, const SendOptions *o, GError **error)
{
    const char *const outputs[][2] = { { "sdp", o->sdp }, { "stats", o->stats } };

    for (gsize i = 0; uri && i < G_N_ELEMENTS(outputs); i++)
        if (outputs[i][1] && launch_is_same_file(uri, outputs[i][1]))
            return cli_misuse(error, "\"%s\" is the input: name another file with --%s",
                              outputs[i][1], outputs[i][0]);
    return TRUE;
}

static gboolean check_paths(const SendOptions *o, const Input *input, GError **error)
{
    g_autofree char *keys =
        o->signalling.key_path ? gst_filename_to_uri(o->signalling.key_path, NULL) : NULL;

    return check_not_input(input->uri, o, error) && check_not_input(keys, o, error);
}

static void set_up_session(Sender *s, const char *sdp)
{
    const SendOptions *o = s->options;
    const gboolean is_on_grid =
        o->sizes.mtu_bytes && (o->profile->is_for_picture || !s->feed.input->audio.exists);

    file_has_changed(o->signalling.key_path, &s->keys_seen);
    g_object_set(s->session, "sdp", sdp, "code-rate", o->code_rate, "max-bitrate",
                 (guint)o->max_bitrate, "seed", o->seed, "ttl", o->ttl, "multicast-iface",
                 o->interface, "key-file", o->signalling.key_path, "user", o->signalling.user,
                 "bind-address", o->source, "qos-dscp", o->dscp, NULL);
    gst_util_set_object_arg(G_OBJECT(s->session), "channel", o->channel ? o->channel : "none");
    g_object_set(s->session, "journey", o->journey, "pdu-size",
                 is_on_grid ? AUTO_SETTINGS_PDU_BYTES : 0, "adaptive", o->is_adaptive,
                 "target-loss", o->adaptive.target_loss, "coverage", o->adaptive.coverage, "quorum",
                 o->adaptive.quorum, "min-code-rate", o->adaptive.min_code_rate, "max-code-rate",
                 o->adaptive.max_code_rate, NULL);
}

static void introduce(const SendOptions *o)
{
    const Signalling *s = &o->signalling;
    g_autoptr(GString) command = g_string_new(o->sdp);
    const char *const options[][2] = { { "group", s->group },
                                       { "keys", s->key_path },
                                       { "iface", o->interface } };

    if (s->dialect == MCFEC_DIALECT_3GPP && o->scheme && o->scheme->code != MCFEC_RAPTOR)
        cli_note(
            "In the SDP of 3GPP, %s is our own extension: other makers' clients have only raptor.",
            o->scheme->title);
    if (s->dialect == MCFEC_DIALECT_IETF && o->scheme && !o->framing_name && !s->group)
        cli_note("Packets have FEC trailers, which spoil them for players with no FEC, such as "
                 "ffmpeg. For those, add --framing rtp%s.",
                 o->scheme->code == MCFEC_REED_SOLOMON ? " and choose another scheme" : "");
    if (o->framing == MCFEC_FRAMING_RTP && o->encrypt &&
        (o->roc_interval || !g_str_equal(o->suite, MCFEC_CRYPTO_CM_80)))
        cli_note("ffmpeg cannot decrypt this. For that, leave --cipher and --roc-interval out.");
    for (gsize i = 0; i < G_N_ELEMENTS(options); i++) {
        g_autofree char *quoted = options[i][1] ? g_shell_quote(options[i][1]) : NULL;

        if (quoted)
            g_string_append_printf(command, " --%s %s", options[i][0], quoted);
    }
    cli_note("Sending to %s port %u. To receive: mcfec play %s", o->address, o->port, command->str);
}

gboolean send_command(int argc, char **argv, GError **error)
{
    g_auto(SendOptions) o = { 0 };
    g_auto(Input) input = { 0 };
    g_autoptr(MapSender) map_sender = NULL;

    if (!send_options_read(&o, argc, argv, error) || !input_open(&input, o.input, o.copy, error) ||
        !send_options_suit(&o, &input, error) || !check_paths(&o, &input, error))
        return FALSE;
    media_settle_copies(&o, &input);
    media_plan(&o, &input);
    if (o.signalling.is_strict && !strict_options_check_media(&o, &input, error))
        return FALSE;

    g_autoptr(Status) status = status_new(o.stats, error);
    Sender s = { .options = &o, .status = status };
    g_autoptr(Pipeline) pipeline = status ? media_build(&o, &input, error) : NULL;
    g_autofree char *sdp = pipeline && input_source_start(&s.feed, pipeline, &input, error)
                               ? description_publish(&o, &input, &map_sender, error)
                               : NULL;
    if (!sdp)
        return FALSE;
    s.session = launch_child(pipeline, "session");
    s.map_sender = map_sender;
    set_up_session(&s, sdp);
    introduce(&o);
    g_usleep((gulong)(o.wait_s * G_USEC_PER_SEC));
    if (map_sender)
        map_sender_begin(map_sender);
    s.started_us = s.feed.changed_us = g_get_monotonic_time();

    const PlaybackHooks hooks = { .tick = on_tick,
                                  .bear_error = bear_error,
                                  .last_look = report_last,
                                  .data = &s,
                                  .finish_ms = FINISH_MS };
    return playback_run(pipeline, &hooks, error) &&
           (!input.is_endless || g_atomic_int_get(&s.feed.packets) ||
            cli_fail(error, "nothing has come from \"%s\"", input.name));
}
