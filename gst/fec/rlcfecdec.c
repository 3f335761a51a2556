/* SPDX-License-Identifier: LGPL-2.1-or-later */
/**
 * SECTION:element-rlcfecdec
 * @title: rlcfecdec
 * @short_description: Recover packets with a sliding-window code
 *
 * Recovers what was lost of a stream from rlcfecenc, or from any RFC 8681 sender. A received packet
 * goes on at once without its trailer, and a recovered one as soon as it is solved. So follow this
 * element with a jitterbuffer of the same latency, or set `ordered`.
 *
 * |[
 * gst-launch-1.0 udpsrc port=5000 \
 *     caps="application/x-rtp,encoding-name=H264,clock-rate=90000" \
 *     ! rlcfecdec name=dec ! rtpjitterbuffer latency=480 ! rtph264depay ! avdec_h264 \
 *     ! videoconvert ! autovideosink   udpsrc port=5002 ! dec.fec_0
 * ]|
 */
#include "elements.h"
#include "fec/decoder.h"
#include "fec/decoder_properties.h"

typedef GstMcfecDecoder GstRlcFecDec;
typedef GstMcfecDecoderClass GstRlcFecDecClass;

G_DEFINE_TYPE(GstRlcFecDec, gst_rlc_fec_dec, GST_TYPE_MCFEC_DECODER)
GST_ELEMENT_REGISTER_DEFINE(rlcfecdec, "rlcfecdec", GST_RANK_NONE, gst_rlc_fec_dec_get_type())

static void gst_rlc_fec_dec_class_init(GstRlcFecDecClass *klass)
{
    decoder_class_add_flows(klass, field_spec());
    decoder_properties_install_repair_window(G_OBJECT_CLASS(klass));
    GST_DEBUG_CATEGORY_INIT(klass->parent_class.category, "rlcfecdec", 0,
                            "Sliding-window FEC decoder");
    gst_element_class_set_static_metadata(
        GST_ELEMENT_CLASS(klass), "Sliding-window FEC decoder", "Filter/Network",
        "Recovers lost packets by the Random Linear Code of RFC 8681", ELEMENT_AUTHOR);
}

static void gst_rlc_fec_dec_init(G_GNUC_UNUSED GstRlcFecDec *self)
{
}
