/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* How plans put a loss: in percent for people, and as a share for programs. */
#pragma once

#include "sim/loss_counter.h"

char *describe_loss(double share, const char *format_for_programs);

/* With its interval, and the target. */
char *describe_expectation(loss_rate loss, double target);
