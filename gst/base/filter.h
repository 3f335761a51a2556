/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* An element with pads: a pair for flow 0, and those that a subclass's templates give. */
#pragma once

#include "base/element.h"

#define GST_TYPE_MCFEC_FILTER (gst_mcfec_filter_get_type())
GType gst_mcfec_filter_get_type(void);
