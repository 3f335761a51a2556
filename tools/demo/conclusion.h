/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* What the demo prints at its end: figures for an engineer, and then words for anyone. */
#pragma once

#include "demo/controls.h"
#include "demo/playout.h"

/* `glass_to_glass_ns` is 0 if nothing was shown on a screen. */
void conclusion_print(const Controls *controls, const Playout *playout, gint64 glass_to_glass_ns);
