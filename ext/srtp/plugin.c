#include "base.h"

#define PACKAGE "gst-mcfec"

static gboolean plugin_init(GstPlugin *plugin)
{
    /* This fails harmlessly if another plugin has done it. A real failure refuses every session. */
    srtp_init();
    return gst_element_register(plugin, "mcsrtpenc", GST_RANK_NONE, gst_mc_srtp_enc_get_type()) &&
           gst_element_register(plugin, "mcsrtpdec", GST_RANK_NONE, gst_mc_srtp_dec_get_type());
}

GST_PLUGIN_DEFINE(GST_VERSION_MAJOR, GST_VERSION_MINOR, mcsrtp,
                  "SRTP for mission-critical broadcast", plugin_init, MCFEC_VERSION, "LGPL",
                  PACKAGE, "Unknown package origin")
