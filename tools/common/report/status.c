/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "common/report/status.h"

#include "common/cli/cli.h"
#include "common/report/table.h"

#include <errno.h>
#include <glib/gstdio.h>
#include <math.h>
#include <unistd.h>

enum {
    /* Loss comes in bursts, so it is taken over this many readings. */
    LOSS_SPAN = 10
};

struct Status {
    FILE *file;
    char *path;
    Reading past[LOSS_SPAN];
    guint count;
};

typedef struct Figures {
    double kbit_per_s, loss_before, loss_after, delay_ms;
} Figures;

guint64 counts_get(const GstStructure *counts, const char *field)
{
    guint64 value = 0;

    gst_structure_get_uint64(counts, field, &value);
    return value;
}

Status *status_new(const char *path, GError **error)
{
    FILE *file = !path ? NULL : g_str_equal(path, "-") ? stdout : g_fopen(path, "w");

    if (path && !file) {
        cli_fail(error, "cannot write \"%s\": %s", path, g_strerror(errno));
        return NULL;
    }
    return g_memdup2(&(Status){ .file = file, .path = g_strdup(path) }, sizeof(Status));
}

void status_free(Status *status)
{
    if (status->count && isatty(STDERR_FILENO))
        g_printerr(CLI_CLEAR_LINE);
    if (status->file && status->file != stdout)
        fclose(status->file);
    g_free(status->path);
    g_free(status);
}

/* A count of losses falls when a packet turns out to have been only slow. */
static double share_of(guint64 lost, guint64 lost_then, guint64 total, guint64 total_then)
{
    return total > total_then
               ? CLAMP(((double)lost - (double)lost_then) / (double)(total - total_then), 0, 1)
               : NAN;
}

static Figures figures_of(const Status *status, const Reading *now)
{
    const Reading *last = &status->past[(status->count + LOSS_SPAN - 1) % LOSS_SPAN];
    /* The last reading of all may follow closely on the one before. */
    if (status->count > 1 && now->seconds - last->seconds < 0.5)
        last = &status->past[(status->count - 2) % LOSS_SPAN];

    const Reading *first = &status->past[status->count % LOSS_SPAN];

    return (Figures){
        .kbit_per_s = 8e-3 * (double)(now->wire_bytes - last->wire_bytes) /
                      MAX(now->seconds - last->seconds, 0.1),
        .loss_before =
            share_of(now->lost_before, first->lost_before, now->total_before, first->total_before),
        .loss_after = isnan(now->reported_loss) ? share_of(now->lost_after, first->lost_after,
                                                           now->total_after, first->total_after)
                                                : now->reported_loss,
        .delay_ms = (double)now->delay / GST_MSECOND,
    };
}

static char *describe_loss(double share)
{
    return isnan(share) ? g_strdup("unknown") : share_as_percent(share);
}

static void show(const Figures *f, double seconds)
{
    g_autofree char *before = describe_loss(f->loss_before);
    g_autofree char *after = describe_loss(f->loss_after);

    g_printerr(CLI_CLEAR_LINE "%.0f s: %.0f kbit/s, loss %s before FEC and %s after, delay %.0f ms",
               seconds, f->kbit_per_s, before, after, f->delay_ms);
}

static void write_json(const Figures *f, const Reading *now, GString *out)
{
    static const char *const names[] = { "time", "rate", "loss_before", "loss_after", "delay_ms" };
    const double values[] = { now->seconds, f->kbit_per_s, f->loss_before, f->loss_after,
                              f->delay_ms };
    const guint fields = gst_structure_n_fields(now->counts);
    g_autofree Column *columns = g_new0(Column, G_N_ELEMENTS(names) + fields);
    g_autoptr(Table) row = table_new(columns, G_N_ELEMENTS(names) + fields);
    g_auto(GStrv) count_names = g_new0(char *, fields + 1);

    for (gsize i = 0; i < G_N_ELEMENTS(names); i++) {
        columns[i].name = names[i];
        table_add_number(row, !isnan(values[i]), values[i] < 1 ? "%.4g" : "%.1f", values[i]);
    }
    for (guint i = 0; i < fields; i++) {
        const char *field = gst_structure_nth_field_name(now->counts, i);

        columns[G_N_ELEMENTS(names) + i].name = count_names[i] =
            g_strdelimit(g_strdup(field), "-", '_');
        table_add_number(row, TRUE, "%.0f", (double)counts_get(now->counts, field));
    }
    table_write_json(row, FALSE, out);
}

gboolean status_report(Status *status, const Reading *reading, GError **error)
{
    const Figures figures = figures_of(status, reading);
    g_autoptr(GString) line = g_string_new("");

    status->past[status->count++ % LOSS_SPAN] = *reading;
    if (isatty(STDERR_FILENO))
        show(&figures, reading->seconds);
    if (!status->file)
        return TRUE;
    write_json(&figures, reading, line);
    return (fputs(line->str, status->file) >= 0 && !fflush(status->file)) ||
           cli_fail(error, "cannot write \"%s\": %s", status->path, g_strerror(errno));
}
