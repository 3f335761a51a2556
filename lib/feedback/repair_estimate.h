/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* How much repair one receiver needs, by its reports.
 *
 * Losses that outlast repair are too rare to steer by: at 0.1% they are minutes apart. So the need
 * is worked out from the mean and the spread of the loss before repair, within one budget. Loss
 * after repair only adds a margin, for a code or a stream that does worse than that. */
#pragma once

#include "feedback/rtcp_wire.h"

/* Sums over budgets, of which older ones count for less. It starts out zero. */
typedef struct repair_estimate {
    double budgets;
    double losses, squares; /* of the share of a budget's packets that is lost */
    double margin;
} repair_estimate;

void repair_estimate_age(repair_estimate *n, int64_t elapsed_ns);

/* For the first `count` packets of a set, which are at least one, and of which a budget has
 * `width`. */
void repair_estimate_add_loss(repair_estimate *n, const sequence_set *received, int count,
                              int width);
void repair_estimate_add_residue(repair_estimate *n, const sequence_set *played, int count,
                                 int width, double target);

/* Repair symbols for each source symbol. */
double repair_estimate_ratio(const repair_estimate *n, double target);

/* Takes runs of loss that last a whole budget out of a set: no rate of repair would have helped. */
void repair_estimate_forgive_outages(sequence_set *received, int count, int width);
