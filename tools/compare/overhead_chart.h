/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The part of the page that plots quality against overhead. */
#pragma once

#include "compare/experiment.h"

void overhead_chart_draw(GString *out, const Experiment *e);
