/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "elements.h"

#include <mcfec/version.h>
#include <srtp2/srtp.h>

#define PACKAGE "gst-mcfec"

static gboolean plugin_init(GstPlugin *plugin)
{
    /* With GCM, an older one ignores the rollover counter that it is given. */
    if (srtp_get_version() < (2U << 24 | 5U << 16)) {
        g_warning("mcsrtp needs libsrtp 2.5 or later, and has %s", srtp_get_version_string());
        return FALSE;
    }
    /* This fails harmlessly if another plugin has done it. A real failure refuses every session. */
    srtp_init();
    return GST_ELEMENT_REGISTER(mcsrtpenc, plugin) && GST_ELEMENT_REGISTER(mcsrtpdec, plugin);
}

GST_PLUGIN_DEFINE(GST_VERSION_MAJOR, GST_VERSION_MINOR, mcsrtp,
                  "SRTP for mission-critical broadcast", plugin_init, MCFEC_VERSION, "LGPL",
                  PACKAGE, PLUGIN_ORIGIN)
