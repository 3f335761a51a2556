/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "elements.h"

#include <mcfec/common.h>

#define PACKAGE "gst-mcfec"

GST_DEBUG_CATEGORY_STATIC(mcfec_debug);

static gboolean plugin_init(GstPlugin *plugin)
{
    GST_DEBUG_CATEGORY_INIT(mcfec_debug, "mcfec", 0, "FEC for mission-critical media");
    GST_CAT_INFO(mcfec_debug, "field arithmetic uses %s", mcfec_cpu_level());
    return GST_ELEMENT_REGISTER(mcfecenc, plugin) && GST_ELEMENT_REGISTER(mcfecdec, plugin) &&
           GST_ELEMENT_REGISTER(rlcfecenc, plugin) && GST_ELEMENT_REGISTER(rlcfecdec, plugin) &&
           GST_ELEMENT_REGISTER(blockfecenc, plugin) && GST_ELEMENT_REGISTER(blockfecdec, plugin) &&
           GST_ELEMENT_REGISTER(mcfecsend, plugin) && GST_ELEMENT_REGISTER(mcfecrecv, plugin) &&
           GST_ELEMENT_REGISTER(mcfecsink, plugin) && GST_ELEMENT_REGISTER(mcfecsrc, plugin) &&
           GST_ELEMENT_REGISTER(mcfecplayout, plugin) && GST_ELEMENT_REGISTER(mbmslosssim, plugin);
}

GST_PLUGIN_DEFINE(GST_VERSION_MAJOR, GST_VERSION_MINOR, mcfec,
                  "Forward error correction for mission-critical media over MBMS", plugin_init,
                  MCFEC_VERSION, "LGPL", PACKAGE, PLUGIN_ORIGIN)
