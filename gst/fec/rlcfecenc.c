/* SPDX-License-Identifier: LGPL-2.1-or-later */
/**
 * SECTION:element-rlcfecenc
 * @title: rlcfecenc
 * @short_description: Protect packets with a sliding-window code
 *
 * Protects packets with the sliding-window Random Linear Code of RFC 8681. Each packet goes on at
 * once with a 4-byte trailer, and repair packets leave on `fec_0`, spread over the latency budget.
 * Every repair symbol covers all recent packets, so there is no block to wait for.
 *
 * Packets are opaque: put this element after SRTP.
 *
 * |[
 * gst-launch-1.0 videotestsrc is-live=true ! x264enc tune=zerolatency ! rtph264pay \
 *     ! rlcfecenc name=enc code-rate=0.6 ! udpsink host=127.0.0.1 port=5000 \
 *     enc.fec_0 ! udpsink host=127.0.0.1 port=5002 async=false
 * ]|
 */
#include "elements.h"
#include "fec/flow_encoder.h"

typedef GstMcfecFlowEncoder GstRlcFecEnc;
typedef GstMcfecFlowEncoderClass GstRlcFecEncClass;

G_DEFINE_TYPE(GstRlcFecEnc, gst_rlc_fec_enc, GST_TYPE_MCFEC_FLOW_ENCODER)
GST_ELEMENT_REGISTER_DEFINE(rlcfecenc, "rlcfecenc", GST_RANK_NONE, gst_rlc_fec_enc_get_type())

enum {
    PROP_FIELD = 1,
    PROP_DENSITY,
    PROP_WINDOW,
    PROP_REPAIR_WINDOW,
};

static void set_property(GObject *object, guint id, const GValue *value, GParamSpec *pspec)
{
    GstMcfecEncoder *self = (GstMcfecEncoder *)object;
    mcfec_sender_config *config = encoder_begin_change(self), defaults;

    switch (id) {
    case PROP_FIELD:
        config->scheme = g_value_get_enum(value);
        mcfec_sender_config_init(&defaults, config->scheme);
        if (config->auto_density)
            config->density = defaults.density;
        break;
    case PROP_DENSITY:
        config->density = g_value_get_uint(value);
        config->auto_density = FALSE;
        break;
    case PROP_REPAIR_WINDOW:
        config->repair_window_ns = g_value_get_uint(value) * MCFEC_MS;
        break;
    case PROP_WINDOW:
        config->window_symbols = g_value_get_uint(value);
        break;
    default:
        G_OBJECT_WARN_INVALID_PROPERTY_ID(object, id, pspec);
    }
    encoder_end_change(self);
}

static void get_property(GObject *object, guint id, GValue *value, GParamSpec *pspec)
{
    GstMcfecEncoder *self = (GstMcfecEncoder *)object;

    g_mutex_lock(&self->parent.lock);
    switch (id) {
    case PROP_FIELD:
        g_value_set_enum(value, self->config.scheme);
        break;
    case PROP_DENSITY:
        g_value_set_uint(value, self->config.density);
        break;
    case PROP_REPAIR_WINDOW:
        g_value_set_uint(value, self->config.repair_window_ns / MCFEC_MS);
        break;
    case PROP_WINDOW:
        g_value_set_uint(value, self->config.window_symbols);
        break;
    default:
        G_OBJECT_WARN_INVALID_PROPERTY_ID(object, id, pspec);
    }
    g_mutex_unlock(&self->parent.lock);
}

static void gst_rlc_fec_enc_class_init(GstRlcFecEncClass *klass)
{
    GObjectClass *object_class = G_OBJECT_CLASS(klass);

    object_class->set_property = set_property;
    object_class->get_property = get_property;
    g_object_class_install_property(object_class, PROP_FIELD, field_spec());
    g_object_class_install_property(
        object_class, PROP_DENSITY,
        g_param_spec_uint(
            "density", "Density",
            "A repair symbol uses (density + 1) / 16 of the window. Unless this is set, a wide "
            "window gets less, and field=gf2 at most 7, since 15 is a plain XOR",
            0, 15, 15, PARAM_PLAYING));
    g_object_class_install_property(
        object_class, PROP_WINDOW,
        g_param_spec_uint("window", "Window",
                          "Source symbols that a repair symbol covers (0 = from the latency)", 0,
                          MCFEC_MAX_WINDOW_SYMBOLS, 0, PARAM_PLAYING));
    g_object_class_install_property(
        object_class, PROP_REPAIR_WINDOW,
        g_param_spec_uint("repair-window", "Repair window",
                          "Repair covers a packet for this long, in ms, or until a later key frame "
                          "is due (0 = for the latency)",
                          0, MCFEC_MAX_LATENCY_NS / MCFEC_MS, 0, PARAM_PLAYING));
    GST_DEBUG_CATEGORY_INIT(klass->parent_class.category, "rlcfecenc", 0,
                            "Sliding-window FEC encoder");
    gst_element_class_set_static_metadata(
        GST_ELEMENT_CLASS(klass), "Sliding-window FEC encoder", "Filter/Network",
        "Adds repair packets by the Random Linear Code of RFC 8681", ELEMENT_AUTHOR);
}

static void gst_rlc_fec_enc_init(G_GNUC_UNUSED GstRlcFecEnc *self)
{
}
