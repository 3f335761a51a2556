/* SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include "frame/receive/receiver_core.h"

extern const framing_ops trailer_framing_ops;
