/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "play/recorder.h"

#include "common/cli/cli.h"
#include "common/text/output_file.h"
#include "play/matroska.h"

#include <errno.h>
#include <glib/gstdio.h>
#include <gst/app/app.h>
#include <string.h>

/* For flows that start together. It spares writing again, which a pipe does not allow. */
#define GATHER_US (2 * G_USEC_PER_SEC)
/* The start is kept this long for streams that no SDP announces, as in MPEG-TS. */
#define KEEP_US (10 * G_USEC_PER_SEC)
#define KEY_FRAME_WAIT_US (10 * G_USEC_PER_SEC)

enum {
    MAX_KEPT_BYTES = 32 << 20,
    BYTES_PER_FRAME = 600, /* of bookkeeping */
    MAX_TRACKS = 64,
};

typedef struct Track {
    GQuark name;
    guint flow;
    GstCaps *caps;
    gboolean is_video;
    GstClockTime latest;
} Track;

typedef struct Frame {
    GQuark name;
    guint flow, track;
    GstSample *sample; /* as it came */
    GstBuffer *buffer; /* in running time */
} Frame;

struct Recorder {
    char *path;
    gboolean is_plain_file, is_new;
    guint expected_flows, part;
    GAsyncQueue *arrivals;
    GArray *tracks;

    Matroska *file;
    guint tracks_in_file;
    GQueue kept; /* all since the file's start, or else only what it has no track for */
    gsize kept_bytes;
    gboolean keeps_all;
    gint64 first_us, waiting_since_us;
};

typedef struct Tap {
    GAsyncQueue *arrivals;
    GQuark name;
    guint flow;
} Tap;

static void frame_free(gpointer data)
{
    Frame *frame = data;

    g_clear_pointer(&frame->sample, gst_sample_unref);
    gst_clear_buffer(&frame->buffer);
    g_free(frame);
}

static void track_clear(gpointer track)
{
    gst_caps_unref(((Track *)track)->caps);
}

static Track *track_at(const Recorder *r, guint index)
{
    return &g_array_index(r->tracks, Track, index);
}

Recorder *recorder_new(const char *path, GError **error)
{
    const gboolean is_new = !g_file_test(path, G_FILE_TEST_EXISTS);
    const gboolean is_plain_file = is_new || g_file_test(path, G_FILE_TEST_IS_REGULAR);

    if (is_plain_file || g_file_test(path, G_FILE_TEST_IS_DIR)) {
        FILE *file = g_fopen(path, "ab");

        if (!file) {
            cli_fail(error, "cannot write \"%s\": %s", path, g_strerror(errno));
            return NULL;
        }
        fclose(file);
    }

    Recorder *r = g_new(Recorder, 1);
    *r = (Recorder){ .path = g_strdup(path),
                     .is_plain_file = is_plain_file,
                     .is_new = is_new,
                     .part = 1,
                     .arrivals = g_async_queue_new_full(frame_free),
                     .tracks = g_array_new(FALSE, FALSE, sizeof(Track)),
                     .keeps_all = TRUE };
    g_array_set_clear_func(r->tracks, track_clear);
    return r;
}

gboolean recorder_is_empty(const Recorder *r)
{
    return !r->tracks_in_file;
}

void recorder_free(Recorder *r)
{
    g_autofree char *path = output_file_resolve(r->path);

    if (r->is_new && recorder_is_empty(r))
        g_unlink(path);
    g_clear_pointer(&r->file, matroska_free);
    g_queue_clear_full(&r->kept, frame_free);
    g_array_unref(r->tracks);
    g_async_queue_unref(r->arrivals);
    g_free(r->path);
    g_free(r);
}

void recorder_expect(Recorder *r, guint flows)
{
    r->expected_flows = flows;
}

static GstFlowReturn on_sample(GstAppSink *sink, gpointer data)
{
    const Tap *tap = data;
    const Frame frame = { .name = tap->name,
                          .flow = tap->flow,
                          .sample = gst_app_sink_pull_sample(sink) };

    if (frame.sample)
        g_async_queue_push(tap->arrivals, g_memdup2(&frame, sizeof(frame)));
    return GST_FLOW_OK;
}

void recorder_attach(Recorder *r, GstElement *appsink, guint flow, const char *name)
{
    const Tap tap = { r->arrivals, g_quark_from_string(name), flow };

    gst_app_sink_set_callbacks(GST_APP_SINK(appsink),
                               &(GstAppSinkCallbacks){ .new_sample = on_sample },
                               g_memdup2(&tap, sizeof(tap)), g_free);
}

/* Most video codecs say in the stream itself when the picture's size changes. */
static gboolean continues(const Track *track, const GstCaps *caps)
{
    static const char *const self_describing[] = { "video/x-h264", "video/x-h265",
                                                   "video/x-vp8",  "video/x-vp9",
                                                   "video/x-av1",  "video/mpeg",
                                                   "image/jpeg",   NULL };
    static const char *const fields[] = { "mpegversion",  "layer",  "rate",
                                          "channels",     "format", "codec_data",
                                          "streamheader", "width",  "height" };
    const GstStructure *old = gst_caps_get_structure(track->caps, 0),
                       *new = gst_caps_get_structure(caps, 0);
    const char *type = gst_structure_get_name(new);
    const gsize compared = g_strv_contains(self_describing, type) ? 1 : G_N_ELEMENTS(fields);

    for (gsize i = 0; i < compared; i++) {
        const GValue *a = gst_structure_get_value(old, fields[i]),
                     *b = gst_structure_get_value(new, fields[i]);

        if (a && b && gst_value_compare(a, b) != GST_VALUE_EQUAL)
            return FALSE;
    }
    return gst_structure_has_name(old, type);
}

static gboolean find_track(Recorder *r, Frame *frame)
{
    GstCaps *caps = gst_sample_get_caps(frame->sample);

    if (!caps)
        return FALSE;
    for (frame->track = 0; frame->track < r->tracks->len; frame->track++)
        if (track_at(r, frame->track)->name == frame->name &&
            continues(track_at(r, frame->track), caps))
            return TRUE;
    if (r->tracks->len == MAX_TRACKS || !matroska_can_hold(caps))
        return FALSE;

    const Track track = { .name = frame->name,
                          .flow = frame->flow,
                          .caps = gst_caps_ref(caps),
                          .is_video = !g_str_has_prefix(
                              gst_structure_get_name(gst_caps_get_structure(caps, 0)), "audio/"),
                          .latest = GST_CLOCK_TIME_NONE };
    g_array_append_val(r->tracks, track);
    r->waiting_since_us = g_get_monotonic_time();
    r->first_us = r->first_us ? r->first_us : r->waiting_since_us;
    if (r->file && !r->is_plain_file)
        cli_note(
            "warning: a stream that began late is not recorded, since \"%s\" is not a plain file",
            r->path);
    return TRUE;
}

/* Returns FALSE for a frame that cannot be placed. */
static gboolean prepare(Recorder *r, Frame *frame)
{
    if (!find_track(r, frame))
        return FALSE;

    Track *track = track_at(r, frame->track);
    GstBuffer *buffer = gst_sample_get_buffer(frame->sample);
    const GstClockTime time = gst_segment_to_running_time(gst_sample_get_segment(frame->sample),
                                                          GST_FORMAT_TIME, GST_BUFFER_PTS(buffer));
    track->latest = GST_CLOCK_TIME_IS_VALID(time) ? time : track->latest;
    /* A deep copy lets go of the packets that it was made of. */
    frame->buffer = gst_buffer_copy_deep(buffer);
    GST_BUFFER_PTS(frame->buffer) = track->latest;
    GST_BUFFER_DTS(frame->buffer) = GST_CLOCK_TIME_NONE;
    g_clear_pointer(&frame->sample, gst_sample_unref);
    return GST_CLOCK_TIME_IS_VALID(track->latest);
}

static gboolean has_every_flow(const Recorder *r)
{
    g_autoptr(GHashTable) flows = g_hash_table_new(NULL, NULL);

    for (guint i = 0; i < r->tracks->len; i++)
        g_hash_table_add(flows, GUINT_TO_POINTER(track_at(r, i)->flow));
    return g_hash_table_size(flows) >= r->expected_flows;
}

static void forget_kept(Recorder *r)
{
    g_queue_clear_full(&r->kept, frame_free);
    r->kept_bytes = 0;
    r->keeps_all = FALSE;
}

/* For out.mkv: out-WORD2.mkv, or the next such name that is free. The number 1 is left out. */
static char *free_path(const char *path, const char *word, guint *number)
{
    const char *dot = strrchr(path, '.');
    const char *extension = dot && !strchr(dot, '/') ? dot : path + strlen(path);

    for (;;) {
        g_autofree char *digits = ++*number > 1 ? g_strdup_printf("%u", *number) : g_strdup("");
        g_autofree char *other =
            g_strdup_printf("%.*s-%s%s%s", (int)(extension - path), path, word, digits, extension);

        if (!g_file_test(other, G_FILE_TEST_EXISTS))
            return g_steal_pointer(&other);
    }
}

static gboolean keep_earlier_file(const Recorder *r, GError **error)
{
    g_autofree char *path = output_file_resolve(r->path);
    GStatBuf info;

    if (!r->is_plain_file || g_stat(path, &info) != 0 || !info.st_size)
        return TRUE;

    g_autofree char *kept = free_path(path, "earlier", &(guint){ 0 });
    if (g_rename(path, kept) != 0)
        return cli_fail(error, "\"%s\" is there already, and cannot be renamed: %s", r->path,
                        g_strerror(errno));
    cli_note("\"%s\" was there already, and is kept as \"%s\".", r->path, kept);
    return TRUE;
}

/* Writes what is kept to a file that has every track so far. */
static gboolean open_file(Recorder *r, const char *path, GError **error)
{
    g_autoptr(GPtrArray) tracks = g_ptr_array_new();
    GstClockTime origin = GST_CLOCK_TIME_NONE;

    if (recorder_is_empty(r) && !keep_earlier_file(r, error))
        return FALSE;
    for (guint i = 0; i < r->tracks->len; i++)
        g_ptr_array_add(tracks, track_at(r, i)->caps);
    for (const GList *link = r->kept.head; link; link = link->next)
        origin = MIN(origin, GST_BUFFER_PTS(((Frame *)link->data)->buffer));
    g_clear_pointer(&r->file, matroska_free);
    r->file = matroska_open(path, tracks, origin, error);
    r->tracks_in_file = tracks->len;
    for (const GList *link = r->kept.head; link && r->file; link = link->next)
        matroska_write(r->file, ((Frame *)link->data)->track, ((Frame *)link->data)->buffer);
    return r->file != NULL;
}

static gboolean begin_next_file(Recorder *r, GError **error)
{
    g_autofree char *path = free_path(r->path, "", &r->part);

    cli_note("Another stream has begun, so the recording goes on in \"%s\".", path);
    if (!matroska_finish(r->file, error) || !open_file(r, path, error))
        return FALSE;
    forget_kept(r);
    return TRUE;
}

static gboolean lacks_track(const Recorder *r)
{
    return r->kept.length && r->tracks_in_file < r->tracks->len;
}

/* A new file begins with a key frame if it can, so that every frame can be decoded. */
static gboolean is_place_to_cut(const Recorder *r, const Frame *next)
{
    gboolean has_video = FALSE;

    for (guint i = 0; i < r->tracks_in_file; i++)
        has_video |= track_at(r, i)->is_video;
    if (!has_video || g_get_monotonic_time() - r->waiting_since_us > KEY_FRAME_WAIT_US)
        return TRUE;
    return next->track < r->tracks_in_file && track_at(r, next->track)->is_video &&
           !GST_BUFFER_FLAG_IS_SET(next->buffer, GST_BUFFER_FLAG_DELTA_UNIT);
}

static gboolean take(Recorder *r, Frame *frame, GError **error)
{
    const gboolean cuts = !r->keeps_all && lacks_track(r) && is_place_to_cut(r, frame);
    const gboolean has_place = frame->track < r->tracks_in_file && !cuts;

    if (has_place)
        matroska_write(r->file, frame->track, frame->buffer);
    if (!r->keeps_all && (has_place || !r->is_plain_file)) {
        frame_free(frame);
        return TRUE;
    }
    r->kept_bytes += gst_buffer_get_size(frame->buffer) + BYTES_PER_FRAME;
    g_queue_push_tail(&r->kept, frame);
    return !cuts || begin_next_file(r, error);
}

static gboolean take_arrivals(Recorder *r, GError **error)
{
    for (Frame *frame; (frame = g_async_queue_try_pop(r->arrivals));) {
        if (!prepare(r, frame))
            frame_free(frame);
        else if (!take(r, frame, error))
            return FALSE;
    }
    return TRUE;
}

gboolean recorder_poll(Recorder *r, GstClockTime settled, GError **error)
{
    if (!take_arrivals(r, error))
        return FALSE;
    if (r->keeps_all && r->kept.length) {
        const gint64 age_us = g_get_monotonic_time() - r->first_us;

        if (!r->file && age_us < GATHER_US && !(r->is_plain_file && has_every_flow(r)))
            return TRUE;
        if (lacks_track(r) && !open_file(r, r->path, error))
            return FALSE;
        if (!r->is_plain_file || r->kept_bytes > MAX_KEPT_BYTES ||
            (age_us > KEEP_US && has_every_flow(r)))
            forget_kept(r);
    }
    return !r->file || matroska_flush(r->file, settled, error);
}

gboolean recorder_finish(Recorder *r, GError **error)
{
    if (!take_arrivals(r, error))
        return FALSE;
    if (lacks_track(r) &&
        !(r->keeps_all ? open_file(r, r->path, error) : begin_next_file(r, error)))
        return FALSE;
    return !r->file || matroska_finish(r->file, error);
}
