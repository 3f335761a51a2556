/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* GStreamer's own FEC. The encoders are the real ones. Their decoders need a clock, so an ideal one
 * stands in: it recovers all that XOR can, at the first moment that it can, which is no worse. */
#pragma once

#include "compare/packet_outcome.h"
#include "compare/protection.h"

/* Each searches for its best settings on other fades. FALSE if its element is not installed. */
gboolean gst_schemes_prepare_ulpfec(Protection *p, const Conditions *c);
gboolean gst_schemes_prepare_smpte(Protection *p, const Conditions *c);

Outcome *gst_schemes_send(const Protection *p, const Conditions *c);
