/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The sender of RLC. */
#pragma once

#include "frame/send/sender_core.h"

extern const sender_ops rlc_sender_ops;
