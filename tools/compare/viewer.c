/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "compare/viewer.h"

#include "common/report/chart.h"

#include <gio/gio.h>

/* From glib-compile-resources, with the files of viewer/files.xml. */
GResource *viewer_get_resource(void);

static void add_file(GString *out, const char *before, const char *name, const char *after)
{
    g_autofree char *path = g_strconcat("/viewer/", name, NULL);
    g_autoptr(GBytes) text = g_resource_lookup_data(viewer_get_resource(), path, 0, NULL);

    g_string_append_printf(out, "%s%s%s", before, (const char *)g_bytes_get_data(text, NULL),
                           after);
}

/* The state of each frame is a digit: 0 for intact, 1 for damaged and 2 for frozen. */
static void add_scheme(GString *out, const Experiment *e, const SchemeVideo *s)
{
    g_autofree char *title = experiment_name_row(e, s->row);

    g_string_append_printf(out, ",\n{\"name\": \"%s\", \"title\": \"%s\", \"states\": \"",
                           scheme_list_name(s->row->scheme), title);
    for (guint i = 0; i < s->frames->len; i++)
        g_string_append_c(out, video_frame(s, i)->is_frozen ? '2'
                               : video_frame(s, i)->mse > 0 ? '1'
                                                            : '0');
    g_string_append(out, "\", \"psnr\": [");
    for (guint i = 0; i < s->frames->len; i++)
        g_string_append_printf(out, "%s%.1f", i ? "," : "", video_frame(s, i)->source_psnr);
    g_string_append(out, "], \"ssim\": [");
    for (guint i = 0; i < s->frames->len; i++)
        g_string_append_printf(out, "%s%.3f", i ? "," : "", video_frame(s, i)->source_ssim);
    g_string_append(out, "]}");
}

/* None of a user's text goes into it, so nothing needs escaping. */
static void add_data(GString *out, const Experiment *e, const Videos *v)
{
    const guint frames = baseline_frames(v->baseline);
    const Row *best = experiment_find_best(e, e->rows->channel, SCHEME_LIST_SCHEMES);
    const Row *first = v->schemes->row,
              *right = best == first ? v->schemes[v->count > 1].row : best;

    g_string_append_printf(
        out,
        "<script type=\"application/json\" id=\"viewer-data\">{\"width\": %d, "
        "\"height\": %d, \"hasSound\": %s, \"left\": \"%s\", \"right\": \"%s\",\n"
        "\"times\": [",
        v->baseline->info.width, v->baseline->info.height, v->have_sound ? "true" : "false",
        first->scheme == SCHEME_LIST_NO_FEC && v->count > 1 ? "none" : "source",
        scheme_list_name(first->scheme == SCHEME_LIST_NO_FEC ? right->scheme : best->scheme));
    for (guint i = 0; i <= frames; i++)
        g_string_append_printf(out, "%s%.4f", i ? "," : "", videos_seconds(v, i));
    g_string_append(out, "],\n\"fades\": [");
    for (guint i = 0; i < frames; i++)
        g_string_append_printf(out, "%s%.2g", i ? "," : "", v->fades[i]);
    g_string_append(out, "],\n\"videos\": [{\"name\": \"source\", \"title\": \"source\"}");
    for (guint i = 0; i < v->count; i++)
        add_scheme(out, e, &v->schemes[i]);
    g_string_append(out, "]}</script>\n");
}

void viewer_write(GString *out, const Experiment *e, const Videos *v)
{
    const CompareOptions *o = e->options;

    add_file(out, "<style>\n", "viewer.css", "</style>\n");
    add_file(out, "", "viewer.html", "");
    add_data(out, e, v);
    add_file(out, "<script>\n", "viewer.js", "</script>\n");
    if (o->seeds > 1 || compare_options_sweep(o))
        page_text(out, "p", "The videos are of %s with seed %d%s.",
                  (char *)o->channels->pdata[e->rows->channel], o->seed,
                  o->overheads->len > 1 ? ", and of each scheme at its best overhead there" : "");
}
