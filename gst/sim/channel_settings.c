/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "sim/channel_settings.h"

#include "base/properties.h"
#include "support/journey.h"

enum {
    PROP_CHANNEL = 1,
    PROP_P,
    PROP_Q,
    PROP_LOSS_GOOD,
    PROP_LOSS_BAD,
    PROP_TRACE,
    PROP_SEED,
    PROP_PDU_SIZE,
    PROP_BITRATE,
    PROP_QUEUE_TIME,
    PROP_MSP,
    PROP_JOURNEY,
    PROP_COUNT,
};

static const GEnumValue channels[] = {
    { 0, "No loss", "none" },
    { 1, "3 km/h, 1% of PDUs lost", "pedestrian-1" },
    { 2, "3 km/h, 5% of PDUs lost", "pedestrian-5" },
    { 3, "3 km/h, 10% of PDUs lost", "pedestrian-10" },
    { 4, "3 km/h, 20% of PDUs lost", "pedestrian-20" },
    { 5, "120 km/h, 1% of PDUs lost", "vehicular-1" },
    { 6, "120 km/h, 5% of PDUs lost", "vehicular-5" },
    { 7, "120 km/h, 10% of PDUs lost", "vehicular-10" },
    { 8, "120 km/h, 20% of PDUs lost", "vehicular-20" },
    { 9, "From p, q, loss-good and loss-bad", "custom" },
    { 0 },
};

void channel_settings_init(ChannelSettings *s)
{
    mcfec_channel_config_init(&s->config);
    s->custom = s->config.markov;
}

void channel_settings_unload(ChannelSettings *s)
{
    g_clear_pointer(&s->trace, g_bytes_unref);
    s->bearer = (TraceBearer){ 0 };
}

void channel_settings_clear(ChannelSettings *s)
{
    channel_settings_unload(s);
    g_clear_pointer(&s->trace_path, g_free);
    g_clear_pointer(&s->journey, g_free);
    g_clear_pointer(&s->legs, g_array_unref);
}

mcfec_channel *channel_settings_open(ChannelSettings *s, GError **error)
{
    const mcfec_markov *preset = mcfec_markov_preset(channels[s->preset].value_nick);
    mcfec_channel_config config = s->config;

    if (s->trace_path && !s->trace &&
        !(s->trace = trace_file_load(s->trace_path, &s->bearer, error)))
        return NULL;
    if (s->journey && *s->journey && !s->legs && !(s->legs = journey_parse(s->journey, error))) {
        g_prefix_error(error, "Cannot start: ");
        return NULL;
    }
    if (s->legs)
        journey_apply(s->legs, &config);
    if (s->trace)
        config.trace = g_bytes_get_data(s->trace, &config.trace_length);
    if (!config.bitrate)
        config.bitrate = s->bearer.bitrate;
    if (!s->pdu_size_given && s->bearer.pdu_bytes)
        config.pdu_bytes = s->bearer.pdu_bytes;
    config.markov = preset ? *preset : s->custom;
    return mcfec_channel_new(&config);
}

gboolean channel_settings_ignore_model(const ChannelSettings *s)
{
    const mcfec_markov *given = &s->custom, *usual = &s->config.markov;

    return mcfec_markov_preset(channels[s->preset].value_nick) &&
           (given->p != usual->p || given->q != usual->q || given->loss_good != usual->loss_good ||
            given->loss_bad != usual->loss_bad);
}

static gdouble *parameter(mcfec_markov *model, guint id)
{
    gdouble *const parameters[] = { &model->p, &model->q, &model->loss_good, &model->loss_bad };

    return parameters[id - PROP_P];
}

gboolean channel_settings_set(ChannelSettings *s, guint id, const GValue *value)
{
    switch (id) {
    case PROP_CHANNEL:
        s->preset = g_value_get_enum(value);
        break;
    case PROP_P:
    case PROP_Q:
    case PROP_LOSS_GOOD:
    case PROP_LOSS_BAD:
        *parameter(&s->custom, id) = g_value_get_double(value);
        break;
    case PROP_TRACE:
        channel_settings_unload(s);
        g_free(s->trace_path);
        s->trace_path = g_value_dup_string(value);
        break;
    case PROP_JOURNEY:
        g_clear_pointer(&s->legs, g_array_unref);
        g_free(s->journey);
        s->journey = g_value_dup_string(value);
        break;
    case PROP_SEED:
        s->config.seed = g_value_get_uint(value);
        break;
    case PROP_PDU_SIZE:
        s->config.pdu_bytes = g_value_get_uint(value);
        s->pdu_size_given = TRUE;
        break;
    case PROP_BITRATE:
        s->config.bitrate = g_value_get_uint(value);
        break;
    case PROP_MSP:
        s->config.msp_ns = g_value_get_uint(value) * MCFEC_MS;
        break;
    case PROP_QUEUE_TIME:
        s->config.queue_ns = g_value_get_uint(value) * MCFEC_MS;
        break;
    default:
        return FALSE;
    }
    return TRUE;
}

gboolean channel_settings_get(ChannelSettings *s, guint id, GValue *value)
{
    switch (id) {
    case PROP_CHANNEL:
        g_value_set_enum(value, s->preset);
        break;
    case PROP_P:
    case PROP_Q:
    case PROP_LOSS_GOOD:
    case PROP_LOSS_BAD:
        g_value_set_double(value, *parameter(&s->custom, id));
        break;
    case PROP_TRACE:
        g_value_set_string(value, s->trace_path);
        break;
    case PROP_JOURNEY:
        g_value_set_string(value, s->journey);
        break;
    case PROP_SEED:
        g_value_set_uint(value, s->config.seed);
        break;
    case PROP_PDU_SIZE:
        g_value_set_uint(value, s->config.pdu_bytes);
        break;
    case PROP_BITRATE:
        g_value_set_uint(value, s->config.bitrate);
        break;
    case PROP_MSP:
        g_value_set_uint(value, s->config.msp_ns / MCFEC_MS);
        break;
    case PROP_QUEUE_TIME:
        g_value_set_uint(value, s->config.queue_ns / MCFEC_MS);
        break;
    default:
        return FALSE;
    }
    return TRUE;
}

static GParamSpec *chance_spec(const gchar *name, const gchar *blurb, gdouble fallback)
{
    return g_param_spec_double(name, name, blurb, 0, 1, fallback, PARAM_PLAYING);
}

void channel_settings_install(GObjectClass *klass)
{
    mcfec_channel_config defaults;

    mcfec_channel_config_init(&defaults);

    GParamSpec *specs[PROP_COUNT] = {
        [PROP_CHANNEL] = g_param_spec_enum("channel", "Channel", "The radio conditions",
                                           enum_type("GstMbmsChannel", channels), 0, PARAM_PLAYING),
        [PROP_P] = chance_spec("p", "With channel=custom: from good to bad, every 10 ms", 0),
        [PROP_Q] = chance_spec("q", "With channel=custom: from bad to good, every 10 ms", 1),
        [PROP_LOSS_GOOD] = chance_spec("loss-good", "With channel=custom: PDU loss when good", 0),
        [PROP_LOSS_BAD] = chance_spec("loss-bad", "With channel=custom: PDU loss when bad", 0),
        [PROP_TRACE] = g_param_spec_string(
            "trace", "Trace", "File of 0 and 1 (lost), one for each PDU, to replay in a loop", NULL,
            PARAM_READY),
        [PROP_JOURNEY] = g_param_spec_string(
            "journey", "Journey",
            "Presets and durations to go through in a loop, as in none:60,pedestrian-5:10min", NULL,
            PARAM_PLAYING),
        [PROP_SEED] = g_param_spec_uint("seed", "Seed", "The same seed gives the same fades", 0,
                                        G_MAXUINT, 0, PARAM_PLAYING),
        [PROP_PDU_SIZE] = g_param_spec_uint("pdu-size", "PDU size", "Bytes of IP data in a PDU", 1,
                                            G_MAXINT, defaults.pdu_bytes, PARAM_PLAYING),
        [PROP_BITRATE] = g_param_spec_uint(
            "bitrate", "Bitrate", "The bearer's bit/s, with IP and UDP headers (0 = no limit)", 0,
            G_MAXUINT, 0, PARAM_PLAYING),
        [PROP_MSP] = msp_spec("Lose all of each scheduling period or none, in ms (0 = by PDU)"),
        [PROP_QUEUE_TIME] = g_param_spec_uint(
            "queue-time", "Queue time", "A packet that would wait longer, in ms, overflows", 0,
            3600000, defaults.queue_ns / MCFEC_MS, PARAM_PLAYING),
    };

    for (guint id = 1; id < PROP_COUNT; id++)
        g_object_class_install_property(klass, id, specs[id]);
}
