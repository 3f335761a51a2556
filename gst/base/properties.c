/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "base/properties.h"

#include <mcfec/receiver.h>

GParamSpec *latency_spec(GParamFlags flags)
{
    mcfec_receiver_config defaults;

    mcfec_receiver_config_init(&defaults, MCFEC_RLC_GF256);
    return g_param_spec_uint(
        "latency", "Latency", "The budget: how long a lost packet may take to recover, in ms", 1,
        MCFEC_MAX_LATENCY_NS / MCFEC_MS, defaults.latency_ns / MCFEC_MS, flags);
}

GParamSpec *symbol_size_spec(const gchar *blurb)
{
    return g_param_spec_uint("symbol-size", "Symbol size", blurb, 0, MCFEC_MAX_SYMBOL_BYTES, 0,
                             PARAM_READY);
}

GParamSpec *msp_spec(const gchar *blurb)
{
    return g_param_spec_uint("msp", "MCH scheduling period", blurb, 0,
                             MCFEC_MAX_LATENCY_NS / MCFEC_MS, 0, PARAM_PLAYING);
}

/* Classes are made under GObject's own lock, so this needs none. */
GType enum_type(const gchar *name, const GEnumValue *values)
{
    GType type = g_type_from_name(name);

    if (!type) {
        type = g_enum_register_static(name, values);
        gst_type_mark_as_plugin_api(type, 0);
    }
    return type;
}

GParamSpec *field_spec(void)
{
    static const GEnumValue values[] = {
        { MCFEC_RLC_GF256, "GF(2^8), FEC Encoding ID 10", "gf256" },
        { MCFEC_RLC_GF16, "GF(2^4), outside RFC 8681", "gf16" },
        { MCFEC_RLC_GF2, "GF(2), FEC Encoding ID 9", "gf2" },
        { 0 },
    };

    return g_param_spec_enum("field", "Field", "The finite field, the same at both ends",
                             enum_type("GstRlcFecField", values), MCFEC_RLC_GF256, PARAM_READY);
}

GParamSpec *scheme_spec(void)
{
    static const GEnumValue values[] = {
        { MCFEC_REED_SOLOMON, "Reed-Solomon, RFC 6865", "reed-solomon" },
        { MCFEC_RAPTOR, "Raptor, RFC 6681", "raptor" },
        { MCFEC_RAPTORQ, "RaptorQ, RFC 6681", "raptorq" },
        { 0 },
    };

    return g_param_spec_enum("scheme", "Scheme", "The block code, the same at both ends",
                             enum_type("GstBlockFecScheme", values), MCFEC_REED_SOLOMON,
                             PARAM_READY);
}

GParamSpec *framing_spec(void)
{
    static const GEnumValue values[] = {
        { MCFEC_FRAMING_TRAILER, "Each packet gets a trailer, which only a decoder can take off",
          "trailer" },
        { MCFEC_FRAMING_RTP,
          "RTP packets stay as they are, so that players with no FEC can use them", "rtp" },
        { 0 },
    };

    return g_param_spec_enum(
        "framing", "Framing", "How repair finds its packets, the same at both ends",
        enum_type("GstMcfecFraming", values), MCFEC_FRAMING_TRAILER, PARAM_READY);
}

GstStructure *stats_new(const gchar *name, const Count *counts, gsize length)
{
    GstStructure *stats = gst_structure_new_empty(name);

    for (gsize i = 0; i < length; i++)
        gst_structure_set(stats, counts[i].name, G_TYPE_UINT64, counts[i].value, NULL);
    return stats;
}

GParamSpec *stats_spec(void)
{
    return g_param_spec_boxed("stats", "Statistics", "Counts since the element last started",
                              GST_TYPE_STRUCTURE, G_PARAM_READABLE | G_PARAM_STATIC_STRINGS);
}

static GParamSpec *copy_spec(GParamSpec *spec)
{
    const gchar *name = spec->name, *nick = g_param_spec_get_nick(spec),
                *blurb = g_param_spec_get_blurb(spec);
    const GValue *usual = g_param_spec_get_default_value(spec);

    if (G_IS_PARAM_SPEC_DOUBLE(spec))
        return g_param_spec_double(name, nick, blurb, G_PARAM_SPEC_DOUBLE(spec)->minimum,
                                   G_PARAM_SPEC_DOUBLE(spec)->maximum, g_value_get_double(usual),
                                   spec->flags);
    if (G_IS_PARAM_SPEC_UINT(spec))
        return g_param_spec_uint(name, nick, blurb, G_PARAM_SPEC_UINT(spec)->minimum,
                                 G_PARAM_SPEC_UINT(spec)->maximum, g_value_get_uint(usual),
                                 spec->flags);
    if (G_IS_PARAM_SPEC_ENUM(spec))
        return g_param_spec_enum(name, nick, blurb, spec->value_type, g_value_get_enum(usual),
                                 spec->flags);
    if (G_IS_PARAM_SPEC_BOOLEAN(spec))
        return g_param_spec_boolean(name, nick, blurb, g_value_get_boolean(usual), spec->flags);
    return g_param_spec_string(name, nick, blurb, g_value_get_string(usual), spec->flags);
}

void install_copies(GObjectClass *klass, guint id, GType model, const gchar *const *names)
{
    GObjectClass *model_class = g_type_class_ref(model);

    for (; *names; names++)
        g_object_class_install_property(
            klass, id, copy_spec(g_object_class_find_property(model_class, *names)));
    g_type_class_unref(model_class);
}
