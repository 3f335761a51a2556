/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "compare/videos.h"

#include "common/cli/interrupt.h"
#include "common/pipeline/launch.h"
#include "common/report/progress.h"
#include "compare/mp4_writer.h"

#include <errno.h>
#include <glib/gstdio.h>

/* An MP4 file is of no use until it is finished, so only then does it lose this. */
#define UNFINISHED ".part"

/* The files, in the order of these arrays. The schemes' come last. */
enum {
    FILE_MOSAIC,
    FILE_SOURCE,
    FILE_FIRST_SCHEME,
    MOST_FILES = FILE_FIRST_SCHEME + SCHEME_LIST_SCHEMES,
};

typedef struct Writing {
    Videos *videos;
    guint files;
    char *paths[MOST_FILES + 2]; /* then their folder, and NULL */
    Mp4Writer *writers[MOST_FILES];
    Progress progress;
} Writing;

void videos_clear(Videos *v)
{
    for (SchemeVideo *s = v->schemes; s < v->schemes + v->count; s++) {
        g_clear_pointer(&s->outcome, outcome_free);
        g_array_unref(s->frames);
        gst_clear_buffer(&s->worst_mosaic);
    }
    g_free(v->fades);
}

/* Takes a scheme's name or "source", or NULL for the mosaic. */
static char *path_of(const CompareOptions *o, const char *name, const char *suffix)
{
    return name ? g_strdup_printf("%s/videos/%s.mp4%s", o->output, name, suffix)
                : g_strdup_printf("%s/mosaic.mp4%s", o->output, suffix);
}

gboolean videos_check_paths(const CompareOptions *o, GError **error)
{
    for (guint file = 0; o->uri && file < MOST_FILES; file++) {
        g_autofree char *path =
            path_of(o,
                    file == FILE_MOSAIC   ? NULL
                    : file == FILE_SOURCE ? "source"
                                          : scheme_list_name(file - FILE_FIRST_SCHEME),
                    "");

        if (launch_is_same_file(o->uri, path))
            return cli_misuse(error, "\"%s\" is the input: name another folder with --output",
                              path);
    }
    return TRUE;
}

static void keep_score(SchemeVideo *s, const FrameScore *now, GstBuffer *mosaic)
{
    g_array_append_vals(s->frames, now, 1);
    if (now->mse > 0 &&
        (!s->worst_mosaic || now->source_ssim < video_frame(s, s->worst_frame)->source_ssim)) {
        s->worst_frame = s->frames->len - 1;
        gst_buffer_replace(&s->worst_mosaic, mosaic);
    }
}

static gboolean write_frame(gpointer writing, guint frame, GstBuffer *source, const Run *runs,
                            GError **error)
{
    Writing *w = writing;
    Videos *v = w->videos;
    const gint64 start_ns = baseline_time_ns(v->baseline, 0);
    g_autoptr(GstBuffer) mosaic = picture_new_black(&v->mosaic.info);
    GstBuffer *pictures[MOST_FILES] = { [FILE_MOSAIC] = mosaic, [FILE_SOURCE] = source };

    mosaic_draw(&v->mosaic, mosaic, 0, source);
    for (guint i = 0; i < v->count; i++) {
        pictures[FILE_FIRST_SCHEME + i] = runs[i].picture;
        mosaic_draw(&v->mosaic, mosaic, (int)i + 1, runs[i].picture);
    }
    for (guint i = 0; i < v->count; i++)
        keep_score(&v->schemes[i], &runs[i].frame, mosaic);
    for (guint file = 0; file < w->files; file++)
        if (!mp4_writer_add(w->writers[file], pictures[file],
                            baseline_time_ns(v->baseline, frame) - start_ns,
                            baseline_time_ns(v->baseline, frame + 1) - start_ns, error))
            return FALSE;
    progress_advance(&w->progress, 1);
    return TRUE;
}

static Mp4Writer *open_file(const Writing *w, guint file, gboolean is_lossless, GError **error)
{
    const Videos *v = w->videos;

    if (file == FILE_MOSAIC)
        return mp4_writer_new_for_pipeline(
            w->paths[file],
            mosaic_launch(&v->mosaic,
                          "x264enc speed-preset=superfast pass=qual quantizer=26 tune=zerolatency "
                          "threads=1 ! mp4mux ! filesink name=file async=false",
                          error));
    return mp4_writer_new(w->paths[file], v->baseline,
                          file == FILE_SOURCE ? NULL : v->schemes[file - FILE_FIRST_SCHEME].outcome,
                          is_lossless, error);
}

static gboolean write_files(Writing *w, Run *runs, gboolean is_lossless, GError **error)
{
    for (guint file = 0; file < w->files; file++)
        if (!(w->writers[file] = open_file(w, file, is_lossless, error)))
            return FALSE;
    if (!scoring_run(runs, w->videos->count, write_frame, w, error))
        return FALSE;
    for (guint file = 0; file < w->files; file++)
        if (!mp4_writer_finish(w->writers[file], error))
            return FALSE;
    for (guint file = 0; file < w->files; file++) {
        g_autofree char *path =
            g_strndup(w->paths[file], strlen(w->paths[file]) - strlen(UNFINISHED));

        if (g_rename(w->paths[file], path) != 0)
            return cli_fail(error, "cannot write \"%s\": %s", path, g_strerror(errno));
    }
    return TRUE;
}

static gboolean write_or_discard(Videos *v, const CompareOptions *o, Run *runs, GError **error)
{
    Writing w = { v, .files = FILE_FIRST_SCHEME + v->count };

    for (guint file = 0; file < w.files; file++)
        w.paths[file] = path_of(o, file == FILE_MOSAIC ? NULL : v->labels[file - 1], UNFINISHED);
    w.paths[w.files] = g_build_filename(o->output, "videos", NULL);
    interrupt_discard(w.paths);
    progress_start(&w.progress, "Writing videos", baseline_frames(v->baseline));

    const gboolean is_written =
        cli_make_folder(w.paths[w.files], error) && write_files(&w, runs, o->lossless, error);
    progress_end(&w.progress);
    for (guint file = 0; file < w.files; file++)
        g_clear_pointer(&w.writers[file], mp4_writer_free);
    interrupt_discard(NULL);
    for (char **path = w.paths; *path; path++) {
        if (!is_written)
            g_remove(*path);
        g_free(*path);
    }
    return is_written;
}

/* The losses of a stream with no FEC mark the fades. */
static double *find_fades(const Row *row)
{
    const Baseline *b = &row->encoding->baseline;
    g_autoptr(Outcome) bare = outcome_unprotected(b->clip, &row->conditions);
    g_autofree guint *sent = g_new0(guint, baseline_frames(b));
    double *fades = g_new0(double, baseline_frames(b));

    for (guint i = 0, frame = 0; i < bare->count; i++) {
        while (frame + 1 < baseline_frames(b) &&
               baseline_time_ns(b, frame + 1) <= clip_packet(b->clip, i)->time_ns)
            frame++;
        fades[frame] += ((bare->delay_ns[i] < 0) - fades[frame]) / ++sent[frame];
    }
    return fades;
}

gboolean videos_write(Videos *v, const Experiment *e, GError **error)
{
    Run runs[SCHEME_LIST_SCHEMES];

    *v = (Videos){ .baseline = &e->rows->encoding->baseline, .labels = { "source" } };
    for (size_t scheme = 0; scheme < SCHEME_LIST_SCHEMES; scheme++) {
        const Row *row = experiment_find_best(e, e->rows->channel, scheme);

        if (!row)
            continue;
        if (!row_send(row, 0, &runs[v->count], error))
            return FALSE;
        v->schemes[v->count] =
            (SchemeVideo){ row, runs[v->count].outcome,
                           .frames = g_array_new(FALSE, FALSE, sizeof(FrameScore)) };
        v->labels[++v->count] = scheme_list_name(scheme);
    }
    v->fades = find_fades(e->rows);
    v->have_sound = codec_sound_decoder(v->baseline->clip->caps[CLIP_SOUND]) != NULL;
    mosaic_init(&v->mosaic, &v->baseline->info, v->labels, (int)v->count + 1);
    return write_or_discard(v, e->options, runs, error);
}
