/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "plan/steady_plan.h"

#include "common/cli/cli.h"
#include "common/cli/scheme.h"
#include "common/report/table.h"
#include "plan/loss_format.h"
#include "sim/plan/steady_planner.h"

static void write_json(const plan *p, GString *out)
{
    static const Column columns[] = {
        { .name = "reachable" },
        { .name = "scheme", .unit = UNIT_TEXT },
        { .name = "encoder", .unit = UNIT_TEXT },
        { .name = "decoder", .unit = UNIT_TEXT },
        { .name = "code_rate" },
        { .name = "overhead" },
        { .name = "media_rate" },
        { .name = "expected_loss" },
        { .name = "loss_low" },
        { .name = "loss_high" },
        { .name = "payload_size" },
        { .name = "packet_interval_ns" },
        { .name = "symbol_size" },
        { .name = "window" },
        { .name = "packet_size" },
        { .name = "repair_size" },
        { .name = "block_media_rate" },
        { .name = "needed_latency" },
    };
    const mcfec_sender_config *c = &p->link.sender;
    const double numbers[] = {
        p->code_rate,
        1 / p->code_rate - 1,
        p->media_rate / 1000,
        p->loss.mean,
        p->loss.low,
        p->loss.high,
        (double)p->link.payload_bytes,
        (double)p->link.interval_ns,
        c->symbol_bytes,
        c->window_symbols,
        (double)(p->link.payload_bytes + mcfec_trailer_bytes(c->scheme) + MCFEC_IP_UDP_BYTES),
        c->mtu_bytes + MCFEC_IP_UDP_BYTES,
        p->block_media_rate / 1000,
    };
    g_autoptr(Table) table = table_new(columns, G_N_ELEMENTS(columns));
    g_autofree char *encoder = scheme_encoder_line(c);
    g_autofree char *decoder = scheme_decoder_line(c);

    table_add(table, p->reached ? "true" : "false");
    table_add(table, p->reached ? "rlc" : "");
    table_add(table, p->reached ? encoder : "");
    table_add(table, p->reached ? decoder : "");
    for (size_t i = 0; i < G_N_ELEMENTS(numbers); i++)
        table_add_number(table, p->reached, numbers[i] < 1000 ? "%.4g" : "%.0f", numbers[i]);
    table_add_number(table, p->needed_latency_ns > 0, "%.0f",
                     (double)p->needed_latency_ns / MCFEC_MS);
    table_write_json(table, FALSE, out);
}

static void write_text(const plan *p, double target, GString *out)
{
    const mcfec_sender_config *c = &p->link.sender;
    g_autofree char *encoder = scheme_encoder_line(c);
    g_autofree char *decoder = scheme_decoder_line(c);
    g_autofree char *loss = describe_expectation(p->loss, target);

    g_string_append_printf(
        out,
        "Scheme          RLC, code rate %.2f, window of %u symbols of %u bytes\n"
        "Media rate      %.1f kbit/s of RTP payload (an ideal block code: %.1f)\n"
        "Expected loss   %s\n"
        "Source packets  %u bytes of UDP payload (a payloader's mtu), evenly paced, one each %.2f "
        "ms\n"
        "\n%s\n%s\n",
        p->code_rate, c->window_symbols, c->symbol_bytes, p->media_rate / 1000,
        p->block_media_rate / 1000, loss, (guint)p->link.payload_bytes,
        (double)p->link.interval_ns / MCFEC_MS, encoder, decoder);
}

gboolean steady_plan(const PlanOptions *o, GError **error)
{
    const plan_request *rq = &(plan_request){ .channel = o->request.channel,
                                              .latency_ns = o->request.latency_ns,
                                              .target = o->request.target,
                                              .packet_bytes = o->packet_bytes,
                                              .repair_bytes = o->repair_bytes,
                                              .symbol_bytes = (int)o->request.symbol_bytes };
    const plan p = plan_make(rq);
    g_autofree char *target = describe_loss(rq->target, "%g");
    g_autoptr(GString) out = g_string_new("");

    if (p.fault)
        return cli_fail(error, "%s", p.fault);
    if (o->json)
        write_json(&p, out);
    else if (p.reached)
        write_text(&p, rq->target, out);
    else if (p.needed_latency_ns)
        g_string_printf(
            out, "A loss of %s is out of reach in %d ms. A latency of %d ms would reach it.\n",
            target, (int)(rq->latency_ns / MCFEC_MS), (int)(p.needed_latency_ns / MCFEC_MS));
    else
        g_string_printf(out, "A loss of %s is out of reach at any latency up to 60 s.\n", target);
    if (!cli_print(out, error))
        return FALSE;
    return p.reached || cli_fail(error, "the target is out of reach");
}
