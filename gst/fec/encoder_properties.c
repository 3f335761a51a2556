/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "fec/encoder_properties.h"

#include "base/properties.h"
#include "util/rtp.h"

enum {
    PROP_FRAMING = 1,
    PROP_LATENCY,
    PROP_SYMBOL_SIZE,
    PROP_AUTO_SYMBOL_SIZE,
    PROP_CODE_RATE,
    PROP_MAX_BITRATE,
    PROP_REPAIR_BITRATE,
    PROP_REPAIR_BITRATE_IS_NET,
    PROP_REPAIR_DELAY,
    PROP_MTU,
    PROP_BEARER_BITRATE,
    PROP_PDU_SIZE,
    PROP_ENABLED,
    PROP_PT,
    PROP_COUNT,
};

gboolean encoder_properties_set(mcfec_sender_config *config, guint id, const GValue *value)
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
    case PROP_AUTO_SYMBOL_SIZE:
        config->auto_symbol_size = g_value_get_boolean(value);
        break;
    case PROP_CODE_RATE:
        config->code_rate = g_value_get_double(value);
        break;
    case PROP_MAX_BITRATE:
        config->max_bitrate = g_value_get_uint(value);
        break;
    case PROP_REPAIR_BITRATE:
        config->repair_bitrate = g_value_get_uint(value);
        break;
    case PROP_REPAIR_BITRATE_IS_NET:
        config->repair_bitrate_is_net = g_value_get_boolean(value);
        break;
    case PROP_REPAIR_DELAY:
        config->repair_delay_ns = g_value_get_uint(value) * MCFEC_MS;
        break;
    case PROP_MTU:
        config->mtu_bytes = g_value_get_uint(value);
        break;
    case PROP_BEARER_BITRATE:
        config->bearer_bitrate = g_value_get_uint(value);
        break;
    case PROP_PDU_SIZE:
        config->pdu_bytes = g_value_get_uint(value);
        break;
    case PROP_ENABLED:
        config->enabled = g_value_get_boolean(value);
        break;
    case PROP_PT:
        config->repair_payload_type = (guint8)g_value_get_uint(value);
        break;
    default:
        return FALSE;
    }
    return TRUE;
}

gboolean encoder_properties_get(const mcfec_sender_config *config, guint id, GValue *value)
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
    case PROP_AUTO_SYMBOL_SIZE:
        g_value_set_boolean(value, config->auto_symbol_size);
        break;
    case PROP_CODE_RATE:
        g_value_set_double(value, config->code_rate);
        break;
    case PROP_MAX_BITRATE:
        g_value_set_uint(value, config->max_bitrate);
        break;
    case PROP_REPAIR_BITRATE:
        g_value_set_uint(value, config->repair_bitrate);
        break;
    case PROP_REPAIR_BITRATE_IS_NET:
        g_value_set_boolean(value, config->repair_bitrate_is_net);
        break;
    case PROP_REPAIR_DELAY:
        g_value_set_uint(value, config->repair_delay_ns / MCFEC_MS);
        break;
    case PROP_MTU:
        g_value_set_uint(value, config->mtu_bytes);
        break;
    case PROP_BEARER_BITRATE:
        g_value_set_uint(value, config->bearer_bitrate);
        break;
    case PROP_PDU_SIZE:
        g_value_set_uint(value, config->pdu_bytes);
        break;
    case PROP_ENABLED:
        g_value_set_boolean(value, config->enabled);
        break;
    case PROP_PT:
        g_value_set_uint(value, config->repair_payload_type);
        break;
    default:
        return FALSE;
    }
    return TRUE;
}

static gboolean suits(guint id, mcfec_framing framing)
{
    if (framing != MCFEC_FRAMING_INBAND)
        return id != PROP_PT;
    return id == PROP_LATENCY || id == PROP_CODE_RATE || id == PROP_MAX_BITRATE || id == PROP_MTU ||
           id == PROP_PT;
}

void encoder_properties_install(GObjectClass *klass, const mcfec_sender_config *defaults)
{
    GParamSpec *specs[PROP_COUNT] = {
        [PROP_FRAMING] = framing_spec(),
        [PROP_LATENCY] = latency_spec(PARAM_PLAYING),
        [PROP_SYMBOL_SIZE] = symbol_size_spec("Bytes in a symbol (0 = the scheme's default, which "
                                              "grows if it cannot cover the latency)"),
        [PROP_AUTO_SYMBOL_SIZE] = g_param_spec_boolean(
            "auto-symbol-size", "Automatic symbol size",
            "Let the symbol size follow the traffic, unless symbol-size is set", FALSE,
            PARAM_READY),
        [PROP_CODE_RATE] = g_param_spec_double(
            "code-rate", "Code rate",
            "The media's share of media and repair together: 0.5 sends as much repair as media, "
            "and 0.667 half as much. Unused while a bitrate is set",
            MCFEC_MIN_CODE_RATE, 1, defaults->code_rate, PARAM_PLAYING),
        [PROP_MAX_BITRATE] = g_param_spec_uint(
            "max-bitrate", "Maximum bitrate",
            "Repair fills what the flows leave of this, in bit/s with IP and UDP headers (0 = off)",
            0, G_MAXUINT, 0, PARAM_PLAYING),
        [PROP_REPAIR_BITRATE] =
            g_param_spec_uint("repair-bitrate", "Repair bitrate",
                              "Rate of repair, in bit/s with IP and UDP headers (0 = off)", 0,
                              G_MAXUINT, 0, PARAM_PLAYING),
        [PROP_REPAIR_BITRATE_IS_NET] = g_param_spec_boolean(
            "repair-bitrate-is-net", "Repair bitrate is net",
            "repair-bitrate leaves out IP and UDP headers", FALSE, PARAM_PLAYING),
        [PROP_REPAIR_DELAY] =
            g_param_spec_uint("repair-delay", "Repair delay",
                              "Least time from a packet to its repair, in ms; part of the latency",
                              0, MCFEC_MAX_LATENCY_NS / MCFEC_MS, 0, PARAM_PLAYING),
        [PROP_MTU] = g_param_spec_uint("mtu", "MTU", "Largest UDP payload of a repair packet", 12,
                                       65507, defaults->mtu_bytes, PARAM_PLAYING),
        [PROP_BEARER_BITRATE] = g_param_spec_uint(
            "bearer-bitrate", "Bearer bitrate",
            "Send repair only while a bearer of this many bit/s would be free (0 = off)", 0,
            G_MAXUINT, 0, PARAM_PLAYING),
        [PROP_PDU_SIZE] = g_param_spec_uint("pdu-size", "PDU size",
                                            "With a bearer's bitrate: time repair to start the "
                                            "bearer's PDUs of this size (0 = off)",
                                            0, G_MAXINT, 0, PARAM_PLAYING),
        [PROP_ENABLED] = g_param_spec_boolean(
            "enabled", "Enabled", "Send repair; source packets keep their trailers either way",
            TRUE, PARAM_PLAYING),
        [PROP_PT] = g_param_spec_uint("pt", "Payload type",
                                      "RTP payload type of repair. The decoder need not be told",
                                      RTP_FIRST_DYNAMIC_TYPE, RTP_MAX_PAYLOAD_TYPE,
                                      defaults->repair_payload_type, PARAM_PLAYING),
    };

    for (guint id = 1; id < PROP_COUNT; id++) {
        if (suits(id, defaults->framing))
            g_object_class_install_property(klass, id, specs[id]);
        else
            g_param_spec_unref(g_param_spec_ref_sink(specs[id]));
    }
}
