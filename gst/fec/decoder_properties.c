/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "fec/decoder_properties.h"

#include "base/properties.h"

enum {
    PROP_FRAMING = 1,
    PROP_LATENCY,
    PROP_SYMBOL_SIZE,
    PROP_ORDERED,
    PROP_CODE,
    PROP_PASS_DOUBTFUL,
    PROP_REPAIR_WINDOW,
};

gboolean decoder_properties_set(mcfec_receiver_config *config, guint id, const GValue *value)
{
    switch (id) {
    case PROP_FRAMING:
        config->framing = g_value_get_enum(value);
        break;
    case PROP_LATENCY:
        config->latency_ns = g_value_get_uint(value) * MCFEC_MS;
        break;
    case PROP_SYMBOL_SIZE:
        config->symbol_bytes = g_value_get_uint(value);
        break;
    case PROP_ORDERED:
        config->ordered = g_value_get_boolean(value);
        break;
    case PROP_CODE:
        config->scheme = g_value_get_enum(value);
        break;
    case PROP_PASS_DOUBTFUL:
        config->passes_doubtful = g_value_get_boolean(value);
        break;
    case PROP_REPAIR_WINDOW:
        config->repair_window_ns = g_value_get_uint(value) * MCFEC_MS;
        break;
    default:
        return FALSE;
    }
    return TRUE;
}

gboolean decoder_properties_get(const mcfec_receiver_config *config, guint id, GValue *value)
{
    switch (id) {
    case PROP_FRAMING:
        g_value_set_enum(value, config->framing);
        break;
    case PROP_LATENCY:
        g_value_set_uint(value, config->latency_ns / MCFEC_MS);
        break;
    case PROP_SYMBOL_SIZE:
        g_value_set_uint(value, config->symbol_bytes);
        break;
    case PROP_ORDERED:
        g_value_set_boolean(value, config->ordered);
        break;
    case PROP_CODE:
        g_value_set_enum(value, config->scheme);
        break;
    case PROP_PASS_DOUBTFUL:
        g_value_set_boolean(value, config->passes_doubtful);
        break;
    case PROP_REPAIR_WINDOW:
        g_value_set_uint(value, config->repair_window_ns / MCFEC_MS);
        break;
    default:
        return FALSE;
    }
    return TRUE;
}

gboolean decoder_properties_are_equal(const mcfec_receiver_config *a,
                                      const mcfec_receiver_config *b)
{
    return a->scheme == b->scheme && a->symbol_bytes == b->symbol_bytes &&
           a->latency_ns == b->latency_ns && a->ordered == b->ordered && a->framing == b->framing &&
           a->passes_doubtful == b->passes_doubtful && a->repair_is_bare == b->repair_is_bare &&
           a->repair_has_format_a == b->repair_has_format_a &&
           a->repair_window_ns == b->repair_window_ns;
}

void decoder_properties_install(GObjectClass *klass, GParamSpec *code_spec)
{
    g_object_class_install_property(klass, PROP_LATENCY, latency_spec(PARAM_READY));
    g_object_class_install_property(
        klass, PROP_SYMBOL_SIZE,
        symbol_size_spec("A first guess at the bytes in a symbol, or for Reed-Solomon the most (0 "
                         "= the scheme's default)"));
    g_object_class_install_property(klass, PROP_CODE, code_spec);
    g_object_class_install_property(klass, PROP_FRAMING, framing_spec());
    g_object_class_install_property(
        klass, PROP_ORDERED,
        g_param_spec_boolean("ordered", "Ordered",
                             "Hold packets behind a gap, for at most the latency, so that no "
                             "jitterbuffer is needed",
                             FALSE, PARAM_READY));
    g_object_class_install_property(
        klass, PROP_PASS_DOUBTFUL,
        g_param_spec_boolean("pass-doubtful", "Pass doubtful",
                             "Deliver recovered packets that may be late, for a jitterbuffer to "
                             "judge",
                             FALSE, PARAM_READY));
}

void decoder_properties_install_repair_window(GObjectClass *klass)
{
    g_object_class_install_property(
        klass, PROP_REPAIR_WINDOW,
        g_param_spec_uint("repair-window", "Repair window",
                          "Recover packets for this long, in ms, for mcfecplayout to wait for; "
                          "unused if ordered (0 = for the latency)",
                          0, MCFEC_MAX_LATENCY_NS / MCFEC_MS, 0, PARAM_READY));
}
