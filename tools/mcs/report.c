/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The page that mcfec mcs writes. */
#include "common/report/chart.h"
#include "mcs/results.h"

#include <math.h>

enum {
    MAX_SERIES = 8,
    MAP_CLASSES = 4,
};

/* As in TR 26.881 figure 11.2.2-1, near the best MCS. The first series is always no FEC. */
static void draw_rates(GString *out, const study *s, fec_kind kind, const char *title)
{
    static const int left_out_ms[] = { 300, 500, 600 };
    g_autoptr(GPtrArray) names = g_ptr_array_new_with_free_func(g_free);
    const int middle = study_best_mcs(s, 0).mcs;
    const int first = MAX(middle - 3, 0), last = MIN(middle + 7, LINK_MCS_COUNT - 1);
    Chart chart = {
        out,  title, 720, 380, { "MCS", first, last, FALSE }, { "Rate (kbit/s)", 0, 100, FALSE },
        NULL, 0
    };
    Point points[MAX_SERIES][LINK_MCS_COUNT];

    for (int fec = 0; fec < s->fec_count; fec++) {
        gboolean shown = !fec || s->fecs[fec].kind == kind;

        for (gsize i = 0; i < G_N_ELEMENTS(left_out_ms) && kind == FEC_IDEAL_BLOCK; i++)
            shown &= s->fecs[fec].latency_ms != left_out_ms[i];
        if (!shown)
            continue;
        for (int mcs = first; mcs <= last; mcs++)
            points[names->len][mcs - first] =
                (Point){ mcs, study_bitrate(s, mcs, fec) / 1000, 0, 0 };
        g_ptr_array_add(names, fec ? g_strdup_printf("%d ms", s->fecs[fec].latency_ms)
                                   : g_strdup("no FEC"));
    }
    for (int fec = 0; fec < s->fec_count; fec++)
        chart.y.max = fmax(chart.y.max, 1.08 * study_best_mcs(s, fec).bitrate / 1000);
    chart.legend = (const char **)names->pdata;
    chart.series = names->len;
    chart_begin(&chart);
    chart_rule(&chart, study_best_mcs(s, 0).bitrate / 1000);
    for (guint i = names->len; i-- > 0;)
        chart_line(&chart, i, points[i], last - first + 1);
    chart_end(&chart);
}

static void draw_map(GString *out, const study *s)
{
    const int mcs = study_best_mcs(s, 0).mcs, bounds[MAP_CLASSES] = { mcs + 5, mcs + 2, mcs, -1 };
    const double reach = 1.05 * s->config.network.radius_km;
    g_auto(GStrv) names = g_new0(char *, MAP_CLASSES + 1);
    const Chart chart = { out,
                          "Each user's highest MCS with no FEC",
                          552,
                          576,
                          { "km", -reach, reach, FALSE },
                          { "km", -reach, reach, FALSE },
                          (const char **)names,
                          MAP_CLASSES };

    names[0] = g_strdup_printf("%d or more", bounds[0]);
    for (int c = 1; c + 1 < MAP_CLASSES; c++)
        names[c] = g_strdup_printf("%d to %d", bounds[c], bounds[c - 1] - 1);
    names[MAP_CLASSES - 1] = g_strdup_printf("not covered by %d", mcs);
    chart_begin(&chart);
    for (const surveyed_user *u = s->users; u < s->users + s->config.users; u++) {
        guint class = 0;

        while (u->survey.mcs < bounds[class])
            class ++;
        chart_dot(&chart, class, u->x_km, u->y_km);
    }
    chart_end(&chart);
}

gboolean mcs_write_report(const study *s, const char *folder, GError **error)
{
    const study_config *c = &s->config;
    g_autoptr(GString) out = g_string_new("");
    g_autoptr(Table) best = mcs_tabulate_best(s);
    g_autofree char *network = mcs_describe_network(s);
    g_autofree char *verdict = mcs_describe_best(s);

    page_begin(out, "MCS dimensioning: the network of TR 26.881 clause 10.4");
    page_text(out, "p", "<strong>%s</strong> %s", verdict, network);
    page_text(out, "p",
              "Cells send %g dBm into %g dBi with an EVM of %g%%. Receivers have a noise figure of "
              "%g dB, behind %g dB of wall. Shadowing is %g dB, and the link curves are %g dB from "
              "capacity and %g dB wide. The %u users nearest the edge were each followed for %u s, "
              "with seed %u.",
              c->network.power_dbm, c->network.antenna_dbi, 100 * c->link.evm,
              c->network.noise_figure_db, c->network.penetration_db, c->network.shadowing_db,
              c->link.gap_db, c->link.width_db, s->followed, (guint)(s->subframes / 1000),
              (guint)c->network.seed);
    page_text(out, "h2", "Rate against MCS");
    page_text(out, "p",
              "The black line is the best rate with no FEC. A curve gains where it is over it.");
    draw_rates(out, s, FEC_RLC, "RLC, with its headers");
    draw_rates(out, s, FEC_IDEAL_BLOCK, "An ideal block code");
    page_text(out, "h2", "Each FEC on its best MCS");
    table_write_html(best, out);
    page_text(out, "h2", "Coverage");
    page_text(out, "p",
              "The central site is at 0. Each user has shadowing of its own. This is from a "
              "short survey, and may be one MCS out.");
    draw_map(out, s);
    return page_save(out, folder, error);
}
