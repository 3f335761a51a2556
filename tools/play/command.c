/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* mcfec play: shows or records the session of an SDP file. */
#include "commands.h"
#include "common/cli/cli.h"
#include "common/cli/interrupt.h"
#include "common/pipeline/launch.h"
#include "common/pipeline/playback.h"
#include "play/calls.h"
#include "play/flow_branch.h"
#include "play/options.h"
#include "play/sdp_watch.h"
#include "play/session_stats.h"

#include <unistd.h>

enum {
    FINISH_MS = 700,
    SILENCE_TO_ADVISE_S = 5,
};

/* For a depayloader, a parser and a demuxer to pass a frame on. */
#define PARSING_TIME GST_SECOND

typedef struct Player {
    PlayOptions options;
    SdpWatch sdp;
    Outputs outputs;
    Status *status;
    GstElement *display;
    GstClock *clock;
    GstClockTime base_time;
    GstStructure *earlier_counts, *counts; /* of sessions before this one, and with it */

    GstElement *session;
    GstClockTime delay;
    guint playable; /* flows that have not failed */

    guint reported_s, awaited_s;
    gint packets_seen;
    double heard_s;
    gboolean advised, is_ending, is_in_call;
    GStatBuf keys_seen;
} Player;

static void player_clear(Player *p)
{
    g_clear_pointer(&p->outputs.recorder, recorder_free);
    g_clear_pointer(&p->status, status_free);
    g_clear_pointer(&p->display, launch_free);
    gst_clear_object(&p->clock);
    gst_clear_structure(&p->earlier_counts);
    gst_clear_structure(&p->counts);
    sdp_watch_clear(&p->sdp);
    play_options_clear(&p->options);
}

G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC(Player, player_clear)

static GstClockTime running_time(const Player *p)
{
    return gst_clock_get_time(p->clock) - p->base_time;
}

static double seconds_of(const Player *p)
{
    return (double)running_time(p) / GST_SECOND;
}

static void update_counts(gpointer player)
{
    Player *p = player;

    gst_structure_take(&p->counts, session_stats_count(p->session, p->earlier_counts));
    p->delay = session_stats_delay(p->session);
}

/* A log gets the counts, in the place of a line that changes. */
static gboolean report(Player *p, GError **error)
{
    g_autofree char *summary = session_stats_summarize(p->counts, seconds_of(p));

    p->reported_s = (guint)seconds_of(p);
    if (!isatty(STDERR_FILENO))
        g_printerr("%s\n", summary);
    return session_stats_write(p->status, p->counts, seconds_of(p), p->delay, error);
}

static gboolean is_over(Player *p)
{
    const gint packets = g_atomic_int_get(&p->outputs.packets);
    const PlayOptions *o = &p->options;

    if (packets != p->packets_seen)
        p->heard_s = seconds_of(p);
    p->packets_seen = packets;
    return (o->seconds > 0 && seconds_of(p) >= o->seconds) ||
           (o->timeout_s > 0 && packets && seconds_of(p) - p->heard_s >= o->timeout_s);
}

static gboolean record(const Player *p, GError **error)
{
    const GstClockTime now = running_time(p), lag = p->delay + PARSING_TIME;

    return recorder_poll(p->outputs.recorder, now - MIN(now, lag), error);
}

/* A group may be silent for hours. Once it has had a call, that should be heard. */
static void advise_if_silent(Player *p)
{
    if (p->options.group && !p->is_in_call)
        p->awaited_s = p->reported_s;
    if (p->reported_s < p->awaited_s + SILENCE_TO_ADVISE_S || p->advised ||
        g_atomic_int_get(&p->outputs.packets))
        return;
    session_stats_advise(p->session, p->counts, p->reported_s - p->awaited_s);
    p->advised = TRUE;
}

/* An announcement that grows for another group does not cut into a call. */
static gboolean moves_on(Player *p)
{
    return sdp_watch_has_news(&p->sdp) && !(p->is_in_call && seconds_of(p) - p->heard_s < 1);
}

static PlaybackStep on_tick(gpointer data, GError **error)
{
    Player *p = data;

    if ((guint)seconds_of(p) > p->reported_s) {
        update_counts(p);
        if (!report(p, error))
            return PLAYBACK_FAIL;
        advise_if_silent(p);
    }
    if (file_has_changed(p->options.key_path, &p->keys_seen))
        g_object_set(p->session, "key-file", p->options.key_path, NULL);
    if (p->outputs.recorder && !record(p, error))
        return PLAYBACK_FAIL;
    p->is_ending |= is_over(p);
    if (p->is_ending)
        return PLAYBACK_FINISH;
    return moves_on(p) ? PLAYBACK_STOP : PLAYBACK_GO_ON;
}

static gboolean bear_error(gpointer data, GstMessage *message)
{
    Player *p = data;
    gboolean is_news = FALSE;

    if (!branch_bear_error(message, &is_news))
        return FALSE;
    return !is_news || --p->playable > 0;
}

static void on_news(gpointer player, GstMessage *message)
{
    calls_note(message, &((Player *)player)->is_in_call);
}

static void on_flow(G_GNUC_UNUSED GstElement *session, GstPad *pad, Player *p)
{
    const guint index = (guint)g_ascii_strtoull(GST_PAD_NAME(pad) + strlen("src_"), NULL, 10);

    branch_add(pad, mcfec_session_get_source(p->sdp.session, index), &p->outputs);
}

/* A recording is in no hurry, so it waits for all that can be repaired. This is 0 if the SDP has no
 * long window. */
static guint longest_window_ms(const McfecSession *session)
{
    guint ms = 0;

    for (guint i = 0; i < session->repairs->len; i++)
        ms = MAX(ms, mcfec_session_get_repair(session, i)->long_window_ms);
    return ms;
}

/* All pipelines have one running time, so that a recording goes on across them. */
static gboolean play_session(Player *p, GError **error)
{
    const PlayOptions *o = &p->options;
    const PlaybackHooks hooks = { .tick = on_tick,
                                  .bear_error = bear_error,
                                  .on_news = on_news,
                                  .last_look = update_counts,
                                  .data = p,
                                  .finish_ms = FINISH_MS };
    g_autoptr(Pipeline) pipeline = launch(error, "pipeline.( mcfecsrc name=session )");

    if (!pipeline)
        return FALSE;
    p->session = launch_child(pipeline, "session");
    p->playable = 0;
    for (guint i = 0; i < p->sdp.session->sources->len; i++)
        p->playable += flow_is_playable(mcfec_session_get_source(p->sdp.session, i));
    if (p->outputs.recorder)
        recorder_expect(p->outputs.recorder, p->playable);
    g_object_set(p->session, "sdp", p->sdp.text, "multicast-iface", o->interface, "bind-address",
                 o->bind_address, "reports", o->reports, "group", o->group, "key-file", o->key_path,
                 "user", o->user, "fec", !o->shuns_fec, "qos-dscp", o->dscp, NULL);
    if (p->outputs.recorder)
        g_object_set(p->session, "latency", longest_window_ms(p->sdp.session), NULL);
    p->is_in_call = FALSE;
    if (o->group)
        calls_prepare(pipeline, p->sdp.session, o->group);
    g_signal_connect(p->session, "pad-added", G_CALLBACK(on_flow), p);
    gst_pipeline_use_clock(GST_PIPELINE(pipeline), p->clock);
    gst_element_set_start_time(pipeline, GST_CLOCK_TIME_NONE);
    gst_element_set_base_time(pipeline, p->base_time);

    const gboolean played = playback_run(pipeline, &hooks, error);
    p->session = NULL;
    return played;
}

static gboolean play(Player *p, GError **error)
{
    p->clock = gst_system_clock_obtain();
    p->base_time = gst_clock_get_time(p->clock);
    p->counts = gst_structure_new_empty("counts");
    for (;;) {
        gst_structure_take(&p->earlier_counts, gst_structure_copy(p->counts));
        if (!play_session(p, error))
            return FALSE;
        if (p->is_ending || interrupt_has_come() || !p->sdp.next_text)
            return TRUE;
        cli_note("\"%s\" has changed, so its new session is played.", p->options.sdp);
        sdp_watch_move_on(&p->sdp);
    }
}

/* A recording is finished even after a failure. */
static gboolean conclude(Player *p, gboolean played, GError **error)
{
    g_autofree char *summary = session_stats_summarize(p->counts, seconds_of(p));

    if (p->outputs.recorder && !recorder_finish(p->outputs.recorder, played ? error : NULL))
        return FALSE;
    if (!played || !session_stats_write(p->status, p->counts, seconds_of(p), p->delay, error))
        return FALSE;
    g_clear_pointer(&p->status, status_free);
    if (!p->outputs.packets && p->options.group && !counts_get(p->counts, "maps"))
        return cli_fail(error, "no map of the group could be read: check its name, and the mscck "
                               "if maps are encrypted");
    if (!p->outputs.packets)
        return cli_fail(error, "nothing could be played (%s)", summary);
    if (p->outputs.recorder && recorder_is_empty(p->outputs.recorder))
        return cli_fail(error, "packets came, but no frame could be made of them (%s)", summary);
    if (g_strcmp0(p->options.stats, "-") != 0)
        g_print("%s\n", summary);
    return TRUE;
}

static gboolean open_outputs(Player *p, GError **error)
{
    p->outputs.are_of_calls = p->options.group != NULL;
    if (p->options.output)
        return (p->outputs.recorder = recorder_new(p->options.output, error)) != NULL;

    GstElement *display = launch_find_display();
    p->display = display ? gst_object_ref_sink(display) : NULL;
    p->outputs.display = display ? GST_OBJECT_NAME(gst_element_get_factory(display)) : "fakesink";
    if (!display)
        cli_note("There is no display, so video is only decoded. --output records it.");
    return TRUE;
}

gboolean play_command(int argc, char **argv, GError **error)
{
    g_auto(Player) p = { 0 };

    if (!play_options_read(&p.options, argc, argv, error) ||
        !sdp_watch_open(&p.sdp, &p.options, error) ||
        !(p.status = status_new(p.options.stats, error)) || !open_outputs(&p, error))
        return FALSE;
    file_has_changed(p.options.key_path, &p.keys_seen);
    return conclude(&p, play(&p, error), error);
}
