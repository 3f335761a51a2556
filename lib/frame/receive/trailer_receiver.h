/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* A receiver for source packets that end with a payload ID. */
#pragma once

#include "frame/receive/framing.h"

extern const framing_ops trailer_framing_ops;
