/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The receiver of the block schemes. */
#pragma once

#include "frame/receive/receiver_core.h"

extern const receiver_ops rs_receiver_ops, raptor_receiver_ops;
