/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Building and running GStreamer pipelines. What a user typed is set as a property, and never
 * becomes part of a description. */
#pragma once

#include <gst/gst.h>

/* Starts GStreamer, with our choice among its decoders. Any number of calls will do. */
void launch_init(void);

GstElement *launch(GError **error, const char *format, ...) G_GNUC_PRINTF(2, 3);

/* Stops a pipeline and frees it. */
void launch_free(GstElement *pipeline);

typedef GstElement Pipeline;
G_DEFINE_AUTOPTR_CLEANUP_FUNC(Pipeline, launch_free)

/* A named element, which stays the pipeline's. */
GstElement *launch_child(GstElement *pipeline, const char *name);

/* Calls back for every buffer that passes a named element's pad, those in lists too. It may
 * replace the buffer. */
typedef void buffer_fn(GstBuffer **buffer, gpointer data);
void launch_watch(GstElement *pipeline, const char *name, const char *pad, buffer_fn *callback,
                  gpointer data);

/* Ends the stream at a named element's source pad after this much running time. */
void launch_limit(GstElement *pipeline, const char *name, GstClockTime duration);

/* The URI of a file or URI that a user named, or NULL if there is no such file. */
char *launch_uri(const char *input, GError **error);

gboolean launch_is_same_file(const char *uri, const char *path);

/* A video sink that has opened a display, or NULL. */
GstElement *launch_find_display(void);

/* For pipelines that a program feeds and drains, in launch_buffers.c. Each fails if the pipeline
 * has. */

/* Links a new pad to a named element's sink pad, and begins a stream in time on it. What is then
 * pushed on it goes through the pipeline in the caller's thread. */
GstPad *launch_begin_stream(GstElement *pipeline, const char *name, const char *pad, GstCaps *caps);

/* Waits while a named appsrc is full, and takes the buffer. */
gboolean launch_push(GstElement *pipeline, const char *name, GstBuffer *buffer, GError **error);

/* The next sample of an appsink in a pipeline, or NULL at its end. */
GstSample *launch_pull(GstElement *appsink, GError **error);

/* Waits for the end, and stops the pipeline. */
gboolean launch_finish(GstElement *pipeline, GError **error);

GBytes *launch_bytes_of(GstBuffer *buffer);
