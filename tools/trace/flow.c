/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "trace/flow.h"

#include "common/cli/cli.h"
#include "common/report/table.h"
#include "support/trace_file.h"

enum {
    STEP_MS = 10,
    MIN_PACKETS_TO_FIT = 100,
    /* A longer pause tells no more of the channel, and would use up the steps of the fit. */
    MAX_PAUSE_MS = 10000,
};

static void add_row(Table *table, guint number, const Flow *flow)
{
    g_autofree char *from = name_place(&flow->name.from);
    g_autofree char *to = name_place(&flow->name.to);
    g_autofree char *ssrc = g_strdup_printf("0x%08x", flow->name.ssrc);

    table_add_number(table, TRUE, "%.0f", number);
    table_add(table, from);
    table_add(table, to);
    table_add(table, flow->name.fec_number ? "" : ssrc);
    table_add_number(table, !flow->name.fec_number, "%.0f", flow->payload_type);
    table_add_number(table, TRUE, "%.1f", flow_duration_ms(flow) / 1000.0);
    table_add_number(table, TRUE, "%.0f", flow->times->len - flow->lost);
    table_add_number(table, TRUE, "%.0f", flow->lost);
}

static gboolean print_list(const GPtrArray *flows, gboolean json, GError **error)
{
    static const Column columns[] = {
        { "flow", UNIT_NONE, NULL },
        { "from", UNIT_TEXT, NULL },
        { "to", UNIT_TEXT, NULL },
        { "ssrc", UNIT_TEXT, "SSRC" },
        { "payload_type", UNIT_NONE, "payload type" },
        { "seconds", UNIT_NONE, NULL },
        { "received", UNIT_NONE, NULL },
        { "lost", UNIT_NONE, NULL },
    };
    g_autoptr(Table) table = table_new(columns, G_N_ELEMENTS(columns));
    g_autoptr(GString) out = g_string_new("");

    for (guint i = 0; i < flows->len; i++)
        add_row(table, i + 1, flows->pdata[i]);
    if (json)
        table_write_json(table, TRUE, out);
    else
        table_write_text(table, cli_is_for_people(), out);
    return cli_print(out, error);
}

const Flow *flow_choose(const FlowTable *flow_table, guint number, gboolean json, GError **error)
{
    g_autoptr(GPtrArray) flows = flow_table_flows(flow_table);

    number = !number && flows->len == 1 ? 1 : number;
    if (number && number <= flows->len)
        return flows->pdata[number - 1];
    if (print_list(flows, json, error))
        cli_misuse(error, "choose a flow with --flow, from 1 to %u", flows->len);
    return NULL;
}

stream flow_to_stream(const Flow *flow)
{
    const gint32 *times = &g_array_index(flow->times, gint32, 0);
    stream s = { 0 };

    for (guint i = 0, next = 0; i < flow->times->len; i++) {
        while (next < i || times[next] == FLOW_TABLE_LOST)
            next++;
        stream_add(&s, times[next] * MCFEC_MS, g_array_index(flow->lengths, guint16, i));
    }
    return s;
}

void flow_write_trace(const Flow *flow, GString *out)
{
    g_autofree char *to = name_place(&flow->name.to);
    g_autofree char *which = flow->name.fec_number
                                 ? g_strdup("under the FEC of the flow")
                                 : g_strdup_printf("of SSRC 0x%08x", flow->name.ssrc);

    g_string_append_printf(out,
                           TRACE_PACKETS_LINE " %s to %s, over %.1f s.\n"
                                              "# Replay it with a PDU size of %u or more.\n",
                           which, to, flow_duration_ms(flow) / 1000.0, flow->largest_ip_bytes);
    for (guint i = 0; i < flow->times->len; i++)
        g_string_append(out,
                        g_array_index(flow->times, gint32, i) == FLOW_TABLE_LOST ? "1\n" : "0\n");
}

typedef struct Count {
    guint sent, lost;
} Count;

static void count_in(Count *counts, gsize steps, gint64 time_ms, gboolean is_lost)
{
    const gsize step = (gsize)(time_ms / STEP_MS);

    if (step >= steps)
        return;
    counts[step].sent++;
    counts[step].lost += is_lost;
}

/* A step with more packets than the fit takes is scaled down. What is rounded off is carried on. */
static gboolean fit_counts(const Count *counts, gsize count, markov_fit *fit)
{
    g_autofree fit_step *steps = g_new(fit_step, count);
    double carry = 0, sent = 0, lost = 0;

    for (gsize i = 0; i < count; i++) {
        const Count c = counts[i];

        steps[i] = (fit_step){ (guint8)MIN(c.sent, G_MAXUINT8), (guint8)c.lost };
        if (c.sent > G_MAXUINT8) {
            carry += (double)c.lost * G_MAXUINT8 / c.sent;
            steps[i].lost = (guint8)MIN(carry, G_MAXUINT8);
            carry -= steps[i].lost;
        }
        sent += c.sent;
        lost += c.lost;
    }
    if (!markov_fit_steps(fit, steps, count))
        return FALSE;
    fit->entries = (size_t)sent;
    fit->mean_loss = lost / MAX(sent, 1);
    return TRUE;
}

/* Lost packets are taken to be evenly spread between their neighbours. */
gboolean flow_fit(const Flow *flow, markov_fit *fit, GError **error)
{
    const gint32 *times = &g_array_index(flow->times, gint32, 0);
    const gsize count = MIN(flow_duration_ms(flow) / STEP_MS + 1, FIT_MAX_STEPS);

    if (flow->times->len < MIN_PACKETS_TO_FIT)
        return cli_fail(error, "the flow has %u packets, and a fit needs %d or more",
                        flow->times->len, MIN_PACKETS_TO_FIT);

    g_autofree Count *counts = g_new0(Count, count);
    gint64 now_ms = 0;
    for (guint next = 0, last = 0; next < flow->times->len; next++) {
        if (times[next] == FLOW_TABLE_LOST)
            continue;

        const gint64 gap_ms = MIN(times[next] - times[last], MAX_PAUSE_MS * (gint64)(next - last));
        for (guint i = last + 1; i < next; i++)
            count_in(counts, count, now_ms + gap_ms * (i - last) / (next - last), TRUE);
        count_in(counts, count, now_ms += gap_ms, FALSE);
        last = next;
    }
    if (now_ms / STEP_MS >= FIT_MAX_STEPS)
        cli_note("warning: the fit is of the flow's first %.1f hours",
                 FIT_MAX_STEPS * STEP_MS / 3.6e6);
    return fit_counts(counts, count, fit) || cli_fail(error, "out of memory");
}
