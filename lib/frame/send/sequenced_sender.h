/* SPDX-License-Identifier: LGPL-2.1-or-later */
#pragma once

#include "frame/send/sender_core.h"

extern const sender_ops sequenced_sender_ops;
