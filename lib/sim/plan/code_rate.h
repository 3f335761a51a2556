/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The highest code rate at which one user's losses are borne, with a packet in each PDU. Each
 * function returns 0 if there is none, and 1 if no repair is needed. */
#pragma once

#include "sim/fade_recording.h"

double code_rate_raw_loss(const recording *r);

/* An ideal code over blocks of this many packets, wherever they may begin. Negative if memory is
 * short. */
double code_rate_of_ideal_block(const recording *r, int packets, double target);

/* RLC with its automatic window, in steps of 1%, by the counting model. */
double code_rate_of_window_model(const recording *r, int budget_ms, double target);

/* The same with the real codec, going down from this rate. Negative if the codec failed. */
double code_rate_of_real_window(const recording *r, int budget_ms, double target, double from);
