/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "common/pipeline/playback.h"

#include "common/cli/cli.h"
#include "common/cli/interrupt.h"

typedef struct Playback {
    GstElement *pipeline;
    const PlaybackHooks *hooks;
    GError **error;
    gboolean done, failed, finishing;
    gint64 deadline_us, unsent_us;
} Playback;

gboolean playback_is_window_closed(GstMessage *message)
{
    g_autoptr(GError) error = NULL;

    gst_message_parse_error(message, &error, NULL);
    return g_str_has_prefix(GST_MESSAGE_SRC_NAME(message), "display") &&
           g_error_matches(error, GST_RESOURCE_ERROR, GST_RESOURCE_ERROR_NOT_FOUND);
}

static void on_error(Playback *playback, GstMessage *message)
{
    if (playback_is_window_closed(message)) {
        playback->done = TRUE;
    } else if (!playback->hooks->bear_error ||
               !playback->hooks->bear_error(playback->hooks->data, message)) {
        playback->done = playback->failed = TRUE;
        gst_message_parse_error(message, playback->error, NULL);
    }
}

static gboolean is_ours(GstObject *element)
{
    static const char *const types[] = { "GstMcfec", "GstMcSrtp", "GstRlcFec", "GstBlockFec",
                                         "GstMbms" };

    for (gsize i = 0; element && i < G_N_ELEMENTS(types); i++)
        if (g_str_has_prefix(G_OBJECT_TYPE_NAME(element), types[i]))
            return TRUE;
    return FALSE;
}

gboolean playback_note_warning(GstMessage *message)
{
    g_autoptr(GError) warning = NULL;

    if (!is_ours(message->src))
        return FALSE;
    gst_message_parse_warning(message, &warning, NULL);
    cli_note("warning: %s", warning->message);
    return TRUE;
}

/* udpsink warns of each packet. */
static void note_unsent(Playback *playback, const char *cause)
{
    const gint64 now_us = g_get_monotonic_time();
    const char *reason = cause ? strrchr(cause, ':') : NULL;

    if (!playback->unsent_us || now_us - playback->unsent_us > 5 * G_USEC_PER_SEC)
        cli_note("warning: packets cannot be sent%s", reason ? reason : "");
    playback->unsent_us = now_us;
}

static void on_warning(Playback *playback, GstMessage *message)
{
    g_autoptr(GError) warning = NULL;
    g_autofree char *detail = NULL;

    gst_message_parse_warning(message, &warning, &detail);
    if (g_error_matches(warning, GST_PARSE_ERROR, GST_PARSE_ERROR_DELAYED_LINK)) {
        playback->done = TRUE;
        playback->failed = !cli_fail(playback->error,
                                     "the input has no video, or lacks a stream that it announced");
    } else if (!playback_note_warning(message) &&
               g_str_has_prefix(GST_MESSAGE_SRC_NAME(message), "udpsink")) {
        note_unsent(playback, detail);
    }
}

static gboolean on_message(G_GNUC_UNUSED GstBus *bus, GstMessage *message, gpointer data)
{
    Playback *playback = data;

    if (playback->done)
        return G_SOURCE_CONTINUE;
    if (message->type == GST_MESSAGE_ERROR)
        on_error(playback, message);
    if (message->type == GST_MESSAGE_WARNING)
        on_warning(playback, message);
    if (message->type == GST_MESSAGE_ELEMENT && playback->hooks->on_news)
        playback->hooks->on_news(playback->hooks->data, message);
    if (message->type == GST_MESSAGE_LATENCY)
        gst_bin_recalculate_latency(GST_BIN(playback->pipeline));
    playback->done |= message->type == GST_MESSAGE_EOS;
    return G_SOURCE_CONTINUE;
}

static void finish(Playback *playback)
{
    const guint wait_ms = playback->hooks->finish_ms;

    playback->finishing = TRUE;
    playback->deadline_us = wait_ms ? g_get_monotonic_time() + 1000 * (gint64)wait_ms : G_MAXINT64;
    gst_element_send_event(playback->pipeline, gst_event_new_eos());
}

static gboolean on_tick(gpointer data)
{
    Playback *playback = data;
    const PlaybackHooks *hooks = playback->hooks;

    if (playback->done)
        return G_SOURCE_CONTINUE;

    const PlaybackStep step =
        hooks->tick ? hooks->tick(hooks->data, playback->error) : PLAYBACK_GO_ON;
    playback->failed = step == PLAYBACK_FAIL;
    playback->done = step >= PLAYBACK_STOP ||
                     (playback->finishing && g_get_monotonic_time() >= playback->deadline_us);
    if (!playback->done && !playback->finishing &&
        (step == PLAYBACK_FINISH || interrupt_has_come()))
        finish(playback);
    return G_SOURCE_CONTINUE;
}

gboolean playback_run(GstElement *pipeline, const PlaybackHooks *hooks, GError **error)
{
    g_autoptr(GstBus) bus = gst_element_get_bus(pipeline);
    Playback playback = { .pipeline = pipeline, .hooks = hooks, .error = error };
    const guint sources[] = { gst_bus_add_watch(bus, on_message, &playback),
                              g_timeout_add(1000 / PLAYBACK_TICKS_PER_SECOND, on_tick, &playback) };

    interrupt_defer();

    const gboolean started =
        gst_element_set_state(pipeline, GST_STATE_PLAYING) != GST_STATE_CHANGE_FAILURE;
    while (!playback.done && (started || gst_bus_have_pending(bus)))
        g_main_context_iteration(NULL, TRUE);
    for (size_t i = 0; i < G_N_ELEMENTS(sources); i++)
        g_source_remove(sources[i]);
    if (hooks->last_look)
        hooks->last_look(hooks->data);
    gst_element_set_state(pipeline, GST_STATE_NULL);
    if (!playback.done)
        return cli_fail(error, "the pipeline did not start");
    return !playback.failed;
}
