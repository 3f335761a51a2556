/* SPDX-License-Identifier: LGPL-2.1-or-later */
/**
 * SECTION:element-blockfecenc
 * @title: blockfecenc
 * @short_description: Protect packets with a block code
 *
 * Protects packets with a block code: Reed-Solomon (RFC 6865), the Raptor code that MBMS
 * equipment carries, or RaptorQ (RFC 6681). Each packet goes on at once, with a trailer unless
 * `framing` is `rtp`. A block closes on count or on time, and its repair leaves on `fec_0` within
 * the latency budget.
 *
 * |[
 * gst-launch-1.0 videotestsrc is-live=true ! x264enc tune=zerolatency ! rtph264pay \
 *     ! blockfecenc name=enc scheme=raptor ! udpsink host=127.0.0.1 port=5000 \
 *     enc.fec_0 ! udpsink host=127.0.0.1 port=5002 async=false
 * ]|
 */
#include "elements.h"
#include "fec/flow_encoder.h"

typedef GstMcfecFlowEncoder GstBlockFecEnc;
typedef GstMcfecFlowEncoderClass GstBlockFecEncClass;

G_DEFINE_TYPE(GstBlockFecEnc, gst_block_fec_enc, GST_TYPE_MCFEC_FLOW_ENCODER)
GST_ELEMENT_REGISTER_DEFINE(blockfecenc, "blockfecenc", GST_RANK_NONE, gst_block_fec_enc_get_type())

enum {
    PROP_SCHEME = 1,
    PROP_MODE,
    PROP_K,
    PROP_N,
    PROP_MSP,
    PROP_KMAX,
    PROP_PAD_BLOCKS,
    PROP_PT,
};

static void set_property(GObject *object, guint id, const GValue *value, GParamSpec *pspec)
{
    GstMcfecEncoder *self = (GstMcfecEncoder *)object;
    mcfec_sender_config *config = encoder_begin_change(self);

    switch (id) {
    case PROP_SCHEME:
        config->scheme = g_value_get_enum(value);
        break;
    case PROP_MODE:
        config->block_mode = g_value_get_enum(value);
        break;
    case PROP_K:
        config->block_k = g_value_get_uint(value);
        break;
    case PROP_N:
        config->block_n = g_value_get_uint(value);
        break;
    case PROP_MSP:
        config->msp_ns = g_value_get_uint(value) * MCFEC_MS;
        break;
    case PROP_KMAX:
        config->kmax = g_value_get_uint(value);
        break;
    case PROP_PAD_BLOCKS:
        config->unpadded_blocks = !g_value_get_boolean(value);
        break;
    case PROP_PT:
        config->repair_payload_type = (guint8)g_value_get_uint(value);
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
    case PROP_SCHEME:
        g_value_set_enum(value, self->config.scheme);
        break;
    case PROP_MODE:
        g_value_set_enum(value, self->config.block_mode);
        break;
    case PROP_K:
        g_value_set_uint(value, self->config.block_k);
        break;
    case PROP_N:
        g_value_set_uint(value, self->config.block_n);
        break;
    case PROP_MSP:
        g_value_set_uint(value, self->config.msp_ns / MCFEC_MS);
        break;
    case PROP_KMAX:
        g_value_set_uint(value, self->config.kmax);
        break;
    case PROP_PAD_BLOCKS:
        g_value_set_boolean(value, !self->config.unpadded_blocks);
        break;
    case PROP_PT:
        g_value_set_uint(value, self->config.repair_payload_type);
        break;
    default:
        G_OBJECT_WARN_INVALID_PROPERTY_ID(object, id, pspec);
    }
    g_mutex_unlock(&self->parent.lock);
}

static void install_rtp_properties(GObjectClass *klass)
{
    mcfec_sender_config defaults;

    mcfec_sender_config_init(&defaults, MCFEC_RAPTOR);
    g_object_class_install_property(
        klass, PROP_KMAX,
        g_param_spec_uint("kmax", "Kmax",
                          "The most symbols in a Raptor block, to which framing=rtp pads it (0 = "
                          "8191, or with framing=rtp 1281 for Raptor and 1285 for RaptorQ)",
                          0, G_MAXUINT16, 0, PARAM_READY));
    g_object_class_install_property(
        klass, PROP_PAD_BLOCKS,
        g_param_spec_boolean("pad-blocks", "Pad blocks",
                             "With framing=rtp: pad blocks as RFC 6681 says. raptorqdec of "
                             "gst-plugins-rs needs this off",
                             TRUE, PARAM_READY));
    g_object_class_install_property(
        klass, PROP_PT,
        g_param_spec_uint("pt", "Payload type", "With framing=rtp: the payload type of repair", 0,
                          127, defaults.repair_payload_type, PARAM_READY));
}

static void gst_block_fec_enc_class_init(GstBlockFecEncClass *klass)
{
    static const GEnumValue modes[] = {
        { MCFEC_BLOCK_BEGINNING, "Right after the block", "beginning" },
        { MCFEC_BLOCK_DURING, "Spread over the next block", "during" },
        { 0 },
    };
    GObjectClass *object_class = G_OBJECT_CLASS(klass);

    object_class->set_property = set_property;
    object_class->get_property = get_property;
    g_object_class_install_property(object_class, PROP_SCHEME, scheme_spec());
    g_object_class_install_property(
        object_class, PROP_MODE,
        g_param_spec_enum("mode", "Mode", "When a block's repair is sent",
                          enum_type("GstBlockFecMode", modes), MCFEC_BLOCK_DURING, PARAM_PLAYING));
    g_object_class_install_property(
        object_class, PROP_K,
        g_param_spec_uint("k", "K", "Source packets in a block (0 = from the latency)", 0, 8192, 0,
                          PARAM_PLAYING));
    g_object_class_install_property(
        object_class, PROP_N,
        g_param_spec_uint("n", "N", "Source and repair packets in a block (0 = from the rate)", 0,
                          G_MAXUINT16, 0, PARAM_PLAYING));
    g_object_class_install_property(
        object_class, PROP_MSP,
        msp_spec("Align blocks and repair to scheduling periods, in ms (0 = unaligned)"));
    install_rtp_properties(object_class);
    GST_DEBUG_CATEGORY_INIT(klass->parent_class.category, "blockfecenc", 0, "Block FEC encoder");
    gst_element_class_set_static_metadata(
        GST_ELEMENT_CLASS(klass), "Block FEC encoder", "Filter/Network",
        "Adds repair packets by Reed-Solomon, Raptor or RaptorQ", ELEMENT_AUTHOR);
}

static void gst_block_fec_enc_init(GstBlockFecEnc *self)
{
    self->parent.config.scheme = MCFEC_REED_SOLOMON;
}
