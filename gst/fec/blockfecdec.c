/* SPDX-License-Identifier: LGPL-2.1-or-later */
/**
 * SECTION:element-blockfecdec
 * @title: blockfecdec
 * @short_description: Recover packets with a block code
 *
 * Recovers what was lost of a stream from blockfecenc, or from any RFC 6865 or RFC 6681 sender. A
 * received packet goes on at once, and a block's lost ones as soon as enough of it has come. So
 * follow this element with a jitterbuffer of the same latency, or set `ordered`.
 *
 * |[
 * gst-launch-1.0 udpsrc port=5000 \
 *     caps="application/x-rtp,encoding-name=H264,clock-rate=90000" \
 *     ! blockfecdec name=dec scheme=raptor ! rtpjitterbuffer latency=480 ! rtph264depay \
 *     ! avdec_h264 ! videoconvert ! autovideosink   udpsrc port=5002 ! dec.fec_0
 * ]|
 */
#include "elements.h"
#include "fec/decoder.h"

typedef GstMcfecDecoder GstBlockFecDec;
typedef GstMcfecDecoderClass GstBlockFecDecClass;

G_DEFINE_TYPE(GstBlockFecDec, gst_block_fec_dec, GST_TYPE_MCFEC_DECODER)
GST_ELEMENT_REGISTER_DEFINE(blockfecdec, "blockfecdec", GST_RANK_NONE, gst_block_fec_dec_get_type())

static void gst_block_fec_dec_class_init(GstBlockFecDecClass *klass)
{
    decoder_class_add_flows(klass, scheme_spec());
    GST_DEBUG_CATEGORY_INIT(klass->parent_class.category, "blockfecdec", 0, "Block FEC decoder");
    gst_element_class_set_static_metadata(
        GST_ELEMENT_CLASS(klass), "Block FEC decoder", "Filter/Network",
        "Recovers lost packets by Reed-Solomon, Raptor or RaptorQ", ELEMENT_AUTHOR);
}

static void gst_block_fec_dec_init(GstBlockFecDec *self)
{
    self->config.scheme = MCFEC_REED_SOLOMON;
}
