/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "plan/plan_output.h"

#include "common/cli/cli.h"
#include "common/cli/scheme.h"
#include "common/report/table.h"
#include "plan/loss_format.h"
#include "plan/plan_pipeline.h"

static void write_json(const PlanResult *a, GString *out)
{
    static const Column columns[] = {
        { .name = "reachable" },
        { .name = "scheme", .unit = UNIT_TEXT },
        { .name = "video", .unit = UNIT_TEXT },
        { .name = "encoder", .unit = UNIT_TEXT },
        { .name = "decoder", .unit = UNIT_TEXT },
        { .name = "overhead" },
        { .name = "expected_loss" },
        { .name = "loss_low" },
        { .name = "loss_high" },
        { .name = "stream_rate" },
        { .name = "air_rate" },
        { .name = "bearer_rate" },
        { .name = "video_rate" },
        { .name = "mtu" },
        { .name = "width" },
        { .name = "height" },
        { .name = "pipeline", .unit = UNIT_TEXT },
    };
    const forecast *f = &a->plan.forecast;
    const double bearer = (double)a->request->channel.bitrate;
    const double shares[] = { f->overhead, f->loss.mean, f->loss.low, f->loss.high };
    g_autoptr(Table) table = table_new(columns, G_N_ELEMENTS(columns));
    g_autofree char *video = a->recipe ? plan_video_line(a) : NULL;
    g_autofree char *encoder = plan_encoder_line(&a->plan.sender);
    g_autofree char *decoder = plan_decoder_line(&a->plan.sender);
    g_autofree char *pipeline = a->recipe ? plan_whole_pipeline(a) : NULL;

    table_add(table, a->plan.reached ? "true" : "false");
    table_add(table, scheme_of_code(a->plan.sender.scheme)->name);
    table_add(table, video ? video : "");
    table_add(table, encoder);
    table_add(table, decoder);
    for (size_t i = 0; i < G_N_ELEMENTS(shares); i++)
        table_add_number(table, TRUE, "%.4g", shares[i]);
    table_add_number(table, TRUE, "%.1f", stream_bitrate(a->stream) / 1000);
    table_add_number(table, TRUE, "%.1f", f->air_bitrate / 1000);
    table_add_number(table, bearer > 0, "%.1f", bearer / 1000);
    table_add_number(table, video != NULL, "%.0f", a->recipe ? a->recipe->bitrate / 1000.0 : 0);
    table_add_number(table, video != NULL, "%.0f", a->recipe ? a->recipe->mtu : 0);
    table_add_number(table, video != NULL, "%.0f", a->clip ? a->clip->width : 0);
    table_add_number(table, video != NULL, "%.0f", a->clip ? a->clip->height : 0);
    table_add(table, pipeline ? pipeline : "");
    table_write_json(table, FALSE, out);
}

static void write_stream(const PlanResult *a, GString *out)
{
    const mcfec_channel_config *channel = &a->request->channel;
    const stream *s = a->stream;

    if (a->recipe)
        g_string_append_printf(
            out, "Video           %s at %dx%d and %u kbit/s%s\n", a->recipe->codec->name,
            a->clip->width, a->clip->height, a->recipe->bitrate / 1000,
            a->request->fills && a->plan.reached ? ", the highest that fits" : "");
    g_string_append_printf(out,
                           "Stream          %.1f kbit/s with IP and UDP headers, in %.0f packets a "
                           "second of up to %zu bytes\n",
                           stream_bitrate(s) / 1000,
                           (double)s->count * GST_SECOND / (double)s->loop_ns, s->longest_bytes);
    g_string_append(out, "Bearer          ");
    if (channel->bitrate)
        g_string_append_printf(out, "%.1f kbit/s, ", (double)channel->bitrate / 1000);
    if (channel->msp_ns)
        g_string_append_printf(out, "in scheduling periods of %d ms\n",
                               (int)(channel->msp_ns / MCFEC_MS));
    else
        g_string_append_printf(out, "in PDUs of %u bytes\n", channel->pdu_bytes);
}

static void write_text(const PlanResult *a, GString *out)
{
    const stream_plan *p = &a->plan;
    const gboolean has_profile = a->request->counts_frames;
    g_autofree char *loss = describe_expectation(p->forecast.loss, a->request->target);
    g_autofree char *video = a->recipe ? plan_video_line(a) : NULL;
    g_autofree char *encoder = plan_encoder_line(&p->sender);
    g_autofree char *decoder = plan_decoder_line(&p->sender);

    write_stream(a, out);
    g_string_append_printf(out,
                           "Scheme          %s, with %.1f%% overhead: %.1f kbit/s on the air\n"
                           "%s%s\n\n",
                           scheme_of_code(p->sender.scheme)->title, 100 * p->forecast.overhead,
                           p->forecast.air_bitrate / 1000,
                           has_profile ? "Bad frames      " : "Expected loss   ", loss);
    if (!p->reached)
        g_string_append(out, "The target is out of reach. These settings come nearest:\n");
    if (has_profile) {
        g_autofree char *pipeline = plan_whole_pipeline(a);

        g_string_append_printf(out, "%s\n", pipeline);
        return;
    }
    if (video)
        g_string_append_printf(out, "%s\n", video);
    g_string_append_printf(out, "%s\n%s ! rtpjitterbuffer latency=%d\n", encoder, decoder,
                           (int)(p->sender.latency_ns / MCFEC_MS));
}

gboolean plan_output_print(const PlanResult *a, GError **error)
{
    g_autoptr(GString) out = g_string_new("");

    if (a->plan.forecast.fault)
        return cli_fail(error, "%s", a->plan.forecast.fault);
    (a->options->json ? write_json : write_text)(a, out);
    return cli_print(out, error) &&
           (a->plan.reached ||
            cli_fail(error, "the target is out of reach: try a longer --latency%s",
                     a->request->channel.bitrate ? ", or a higher --bitrate" : ""));
}
