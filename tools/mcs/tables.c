/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "mcs/results.h"

#include "common/cli/cli.h"

static const char *const kind_names[] = { "none", "rlc", "ideal-block" };

/* The last column is the caller's. */
static void add_result(Table *table, const study *s, int mcs, int fec)
{
    const study_result *r = &s->results[mcs][fec];

    table_add(table, kind_names[s->fecs[fec].kind]);
    table_add_number(table, TRUE, "%.0f", s->fecs[fec].latency_ms);
    table_add_number(table, TRUE, "%.0f", mcs);
    table_add_number(table, TRUE, "%.0f", link_block_bytes(mcs));
    table_add_number(table, TRUE, "%.2e", r->raw_loss);
    table_add_number(table, r->code_rate > 0, "%.3f", r->code_rate);
    table_add_number(table, TRUE, "%.0f", study_bitrate(s, mcs, fec) / 1000);
}

#define RESULT_COLUMNS                                                                         \
    { "fec", UNIT_TEXT, "FEC" }, { "latency", UNIT_MS, NULL }, { "mcs", UNIT_NONE, "MCS" },    \
        { "pdu_size", UNIT_BYTES, "PDU size" }, { "raw_loss", UNIT_SHARE, "loss before FEC" }, \
        { "code_rate", UNIT_NONE, "code rate" }, { "rate", UNIT_KBIT_S, NULL },

Table *mcs_tabulate(const study *s)
{
    static const Column columns[] = { RESULT_COLUMNS{ "best", UNIT_NONE, NULL } };
    const study_choice best = study_best(s);
    Table *table = table_new(columns, G_N_ELEMENTS(columns));

    for (int fec = 0; fec < s->fec_count; fec++) {
        for (int mcs = 0; mcs < LINK_MCS_COUNT; mcs++) {
            add_result(table, s, mcs, fec);
            table_add(table,
                      best.bitrate > 0 && best.mcs == mcs && best.fec == fec ? "true" : "false");
        }
    }
    return table;
}

Table *mcs_tabulate_best(const study *s)
{
    static const Column columns[] = { RESULT_COLUMNS{ "gain_percent", UNIT_PERCENT, "gain" } };
    const double plain = study_best_mcs(s, 0).bitrate;
    Table *table = table_new(columns, G_N_ELEMENTS(columns));

    for (int fec = 0; fec < s->fec_count; fec++) {
        const study_choice best = study_best_mcs(s, fec);

        add_result(table, s, best.mcs, fec);
        table_add_number(table, fec && plain > 0, "%+.1f", 100 * (best.bitrate / plain - 1));
    }
    return table;
}

char *mcs_describe_network(const study *s)
{
    const study_config *c = &s->config;

    return g_strdup_printf("Rates in kbit/s that %g%% of %u users get at %g%% loss, with a radius "
                           "of %g km at %g km/h.",
                           100 * c->coverage, c->users, 100 * STUDY_TARGET_LOSS,
                           c->network.radius_km, c->speed_kmh);
}

char *mcs_describe_best(const study *s)
{
    const study_choice best = study_best(s);
    g_autofree char *fec =
        g_strdup_printf("RLC over %d ms at code rate %.2f", s->fecs[best.fec].latency_ms,
                        s->results[best.mcs][best.fec].code_rate);

    if (best.bitrate <= 0)
        return g_strdup_printf("No MCS reaches that many users within %d ms.",
                               s->config.latency_ms);
    return g_strdup_printf("Best within %d ms: MCS %d with %s, %.0f kbit/s.", s->config.latency_ms,
                           best.mcs, best.fec ? fec : "no FEC", best.bitrate / 1000);
}

static void write_rates(const study *s, GString *out)
{
    g_string_append(out, "   ");
    for (int fec = 0; fec < s->fec_count; fec++)
        g_string_append_printf(
            out, "%6s",
            s->fecs[fec].kind == FEC_IDEAL_BLOCK ? "ideal" : kind_names[s->fecs[fec].kind]);
    g_string_append(out, "\nmcs    ms");
    for (int fec = 1; fec < s->fec_count; fec++)
        g_string_append_printf(out, "%6d", s->fecs[fec].latency_ms);
    for (int mcs = 0; mcs < LINK_MCS_COUNT; mcs++) {
        g_string_append_printf(out, "\n%3d", mcs);
        for (int fec = 0; fec < s->fec_count; fec++)
            g_string_append_printf(out, "%6.0f", study_bitrate(s, mcs, fec) / 1000);
    }
}

void mcs_write_text(const study *s, GString *out)
{
    g_autofree char *network = mcs_describe_network(s);
    g_autofree char *best = mcs_describe_best(s);
    g_autoptr(Table) table = mcs_tabulate_best(s);

    g_string_append_printf(out, "%s\n\n", network);
    write_rates(s, out);
    g_string_append(out, "\n\n");
    table_write_text(table, cli_is_for_people(), out);
    g_string_append_printf(out, "\n%s\n", best);
}
