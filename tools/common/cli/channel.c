/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "common/cli/channel.h"

#include "channel/presets.h"
#include "common/cli/cli.h"

#include <math.h>

static gboolean read_chance(char *text, double *chance)
{
    char *end;

    *chance = g_ascii_strtod(g_strstrip(text), &end);
    return end != text && !*end && *chance >= 0 && *chance <= 1;
}

gboolean channel_read(const char *text, mcfec_markov *model, GError **error)
{
    double *const chances[] = { &model->p, &model->q, &model->loss_good, &model->loss_bad };
    g_auto(GStrv) words = g_strsplit(text, ",", -1);
    gboolean is_model = g_strv_length(words) == G_N_ELEMENTS(chances);

    if (mcfec_markov_preset(text)) {
        *model = *mcfec_markov_preset(text);
        return TRUE;
    }
    for (size_t i = 0; is_model && i < G_N_ELEMENTS(chances); i++)
        is_model = read_chance(words[i], chances[i]);
    return is_model || cli_misuse(error,
                                  "there is no channel \"%s\": use " CLI_PRESETS
                                  ", or four chances from 0 to 1 as " CHANNEL_NUMBERS,
                                  text);
}

static gboolean is_same(const mcfec_markov *a, const mcfec_markov *b)
{
    return a->p == b->p && a->q == b->q && a->loss_good == b->loss_good &&
           a->loss_bad == b->loss_bad;
}

const char *channel_name(const mcfec_markov *model)
{
    for (size_t i = 0; i < G_N_ELEMENTS(channel_presets); i++)
        if (is_same(model, &channel_presets[i].model))
            return channel_presets[i].name;
    return "custom";
}

gboolean channel_can_lose(const mcfec_channel_config *channel)
{
    const mcfec_markov *m = &channel->markov;

    return channel->trace || channel->journey || m->loss_good > 0 || (m->p > 0 && m->loss_bad > 0);
}

/* Of one PDU in each step of the model. */
static double pdu_bitrate(const mcfec_channel_config *channel)
{
    return 8e9 / MCFEC_MARKOV_STEP_NS * channel->pdu_bytes;
}

guint64 channel_round_bitrate_up(const mcfec_channel_config *channel, double bitrate)
{
    return (guint64)(ceil(bitrate / pdu_bitrate(channel)) * pdu_bitrate(channel));
}

GBytes *channel_load_trace(const char *path, TraceBearer *bearer, GError **error)
{
    GBytes *trace =
        cli_check_not_capture(path, error) ? trace_file_load(path, bearer, error) : NULL;

    if (trace && bearer->is_of_packets)
        cli_note("warning: the trace has an entry for each packet, but is read as one for each "
                 "PDU, so its fades come out wrong. Use the model that mcfec trace --capture "
                 "prints.");
    return trace;
}

/* A trace has no times, so the bearer sets how long its fades last. */
void channel_warn_of_trace_speed(const mcfec_channel_config *channel)
{
    const double per_step = channel->msp_ns ? (double)MCFEC_MARKOV_STEP_NS / (double)channel->msp_ns
                                            : (double)channel->bitrate / pdu_bitrate(channel);

    if (channel->trace && per_step != 1)
        cli_note("warning: the trace names no bearer, and is played at %.3g entries in 10 ms. If "
                 "it has another number, its fades come out wrong: give its --bitrate, or give "
                 "--channel the model from mcfec trace --fit.",
                 per_step);
}
