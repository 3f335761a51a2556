/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* A receiver for source packets with no trailers. */
#pragma once

#include "frame/receive/framing.h"

extern const framing_ops rtp_framing_ops;
