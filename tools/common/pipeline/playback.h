/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Plays a pipeline until it ends or fails, is interrupted, or has its window closed. */
#pragma once

#include <gst/gst.h>

enum {
    PLAYBACK_TICKS_PER_SECOND = 10
};

typedef enum PlaybackStep {
    PLAYBACK_GO_ON,
    PLAYBACK_FINISH, /* with EOS */
    PLAYBACK_STOP,   /* at once */
    PLAYBACK_FAIL,   /* with the error set */
} PlaybackStep;

/* Any may be left out. */
typedef struct PlaybackHooks {
    PlaybackStep (*tick)(gpointer data, GError **error);
    /* Returns TRUE for an error message that is not to end the pipeline. */
    gboolean (*bear_error)(gpointer data, GstMessage *message);
    /* For an element's own messages. */
    void (*on_news)(gpointer data, GstMessage *message);
    /* Before the pipeline is stopped, while its elements still have their stats. */
    void (*last_look)(gpointer data);
    gpointer data;
    guint finish_ms; /* the longest to wait for EOS to get through */
} PlaybackHooks;

/* Whether an error message only says that the user has closed a window of launch_find_display(). */
gboolean playback_is_window_closed(GstMessage *message);

/* Prints a warning message if it is from one of our own elements, and returns whether it was. */
gboolean playback_note_warning(GstMessage *message);

/* Prints the warnings of our own elements, and leaves the pipeline stopped. */
gboolean playback_run(GstElement *pipeline, const PlaybackHooks *hooks, GError **error);
