/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The part of the page that plots repair against the channel. */
#pragma once

#include "compare/packet_outcome.h"

/* `moments` are of adaptive_sim_moment. `shown_loss` is that of the receiver whose pictures are
 * scored. */
void adaptive_chart_draw(GString *out, const GArray *moments, const Conditions *c,
                         double shown_loss);
