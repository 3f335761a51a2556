/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "common/pipeline/footage.h"

#include "common/pipeline/launch.h"
#include "common/pipeline/temp_file.h"

#define MOST_STORED_BYTES (G_GUINT64_CONSTANT(2) << 30)
#define PATTERN_SIZE ((PictureSize){ 480, 360 })

struct FootageStore {
    TempFile *spool;
    GstCaps *caps;
    gsize picture_bytes;
    GArray *ends_ns; /* of each picture */
};

struct FootageReader {
    const Footage *footage;
    GstElement *pipeline; /* of this pass over the input */
    PictureSize size;
    GstCaps *caps; /* of the first picture */
    guint next_index;
    gint64 pass_start_ns, end_ns;
};

FootageReader *footage_reader_new(const Footage *footage)
{
    const FootageReader reader = { footage, .size = footage->uri || footage->size.width
                                                        ? footage->size
                                                        : PATTERN_SIZE };

    return g_memdup2(&reader, sizeof(reader));
}

void footage_reader_free(FootageReader *reader)
{
    g_clear_pointer(&reader->pipeline, launch_free);
    gst_clear_caps(&reader->caps);
    g_free(reader);
}

static gboolean begin_pass(FootageReader *r, GError **error)
{
    const char *uri = r->footage->uri;
    g_autofree char *pattern =
        g_strdup_printf(FOOTAGE_PATTERN ",width=%u,height=%u", r->size.width, r->size.height);

    r->pipeline = launch(error,
                         "%s ! " PICTURE_SHAPER " ! " PICTURE_PACER
                         " ! appsink name=out sync=false max-buffers=4",
                         uri ? "uridecodebin name=input" : pattern);
    if (!r->pipeline)
        return FALSE;
    if (uri)
        g_object_set(launch_child(r->pipeline, "input"), "uri", uri, NULL);
    picture_shape(r->pipeline,
                  (PictureShape){ r->size,
                                  r->footage->largest.width ? r->footage->largest : PICTURE_HD,
                                  .is_constant = TRUE, .uri = uri });
    picture_pace(r->pipeline);
    gst_element_set_state(r->pipeline, GST_STATE_PLAYING);
    r->pass_start_ns = r->end_ns;
    return TRUE;
}

/* Takes the buffer. */
static GstSample *stamp(GstBuffer *picture, GstCaps *caps, gint64 time_ns, gint64 end_ns)
{
    picture->pts = picture->dts = time_ns;
    picture->duration = end_ns - time_ns;

    GstSample *sample = gst_sample_new(picture, caps, NULL, NULL);
    gst_buffer_unref(picture);
    return sample;
}

/* Frame durations are rounded down, so a whole number of them falls just short. */
static gboolean is_past_end(const Footage *f, gint64 time_ns)
{
    return f->seconds > 0 && time_ns >= (gint64)(f->seconds * 0.9999999 * GST_SECOND);
}

static GstSample *decode_next(FootageReader *r, GError **error)
{
    const Footage *f = r->footage;

    if (is_past_end(f, r->end_ns) || (!r->pipeline && !begin_pass(r, error)))
        return NULL;

    g_autoptr(GstSample) sample = launch_pull(launch_child(r->pipeline, "out"), error);
    if (sample) {
        GstBuffer *picture = gst_sample_get_buffer(sample);
        const gint64 time_ns = r->end_ns;

        if (!r->caps)
            r->caps = gst_caps_ref(gst_sample_get_caps(sample));
        r->end_ns += (gint64)picture->duration;
        return stamp(gst_buffer_copy(picture), r->caps, time_ns, r->end_ns);
    }
    if (*error || (r->end_ns == r->pass_start_ns && !cli_fail(error, "the input has no video")) ||
        f->never_loops || f->seconds == 0)
        return NULL;
    g_clear_pointer(&r->pipeline, launch_free);
    return decode_next(r, error);
}

static GstSample *read_stored(const Footage *f, guint index)
{
    const FootageStore *s = f->store;
    const gint64 *ends_ns = (const gint64 *)s->ends_ns->data;

    if (index >= s->ends_ns->len || (index && is_past_end(f, ends_ns[index - 1])))
        return NULL;
    return stamp(
        temp_file_read_buffer(s->spool, (guint64)index * s->picture_bytes, s->picture_bytes),
        s->caps, index ? ends_ns[index - 1] : 0, ends_ns[index]);
}

GstSample *footage_read(FootageReader *reader, guint index, GError **error)
{
    if (reader->footage->store)
        return read_stored(reader->footage, index);
    for (;;) {
        GstSample *sample = decode_next(reader, error);

        if (!sample || reader->next_index++ == index)
            return sample;
        gst_sample_unref(sample);
    }
}

static void store_free(FootageStore *s)
{
    g_clear_pointer(&s->spool, temp_file_free);
    gst_clear_caps(&s->caps);
    g_array_unref(s->ends_ns);
    g_free(s);
}

G_DEFINE_AUTOPTR_CLEANUP_FUNC(FootageStore, store_free)

gboolean footage_store(Footage *footage, GError **error)
{
    /* What comes from the network may never come the same again. */
    const gboolean is_optional = !footage->uri || gst_uri_has_protocol(footage->uri, "file");
    g_autoptr(FootageReader) reader = footage_reader_new(footage);
    g_autoptr(FootageStore) s = g_new0(FootageStore, 1);

    s->ends_ns = g_array_new(FALSE, FALSE, sizeof(gint64));
    s->spool = temp_file_new(error);
    while (s->spool) {
        g_autoptr(GstSample) sample = decode_next(reader, error);

        if (!sample)
            break;
        gst_caps_replace(&s->caps, reader->caps);
        s->picture_bytes = gst_buffer_get_size(gst_sample_get_buffer(sample));
        temp_file_add(s->spool, gst_sample_get_buffer(sample));
        g_array_append_val(s->ends_ns, reader->end_ns);
        if (!temp_file_check(s->spool, is_optional ? NULL : error) ||
            (is_optional && temp_file_bytes(s->spool) > MOST_STORED_BYTES))
            return is_optional;
    }
    if (!*error)
        footage->store = g_steal_pointer(&s);
    return !*error;
}

void footage_clear(Footage *footage)
{
    g_clear_pointer(&footage->store, store_free);
}
