/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The receiver of RLC. */
#pragma once

#include "frame/receive/receiver_core.h"

extern const receiver_ops rlc_receiver_ops;
