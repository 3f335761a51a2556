/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* A clip through one of our codes. */
#pragma once

#include "compare/packet_outcome.h"
#include "compare/protection.h"

/* The sizes that suit the clip's rate, and then own_fit_rate(). */
void mcfec_schemes_prepare(Protection *p, const Conditions *c, mcfec_scheme scheme,
                           mcfec_block_mode mode);

/* Sets the code rate that comes nearest to the overhead without passing it. */
void mcfec_schemes_fit_rate(Protection *p, const Conditions *c);

/* `moments` is NULL, or those of an adaptive_sim, each of which gives the code rate from its time
 * on. */
Outcome *mcfec_schemes_send(const Protection *p, const Conditions *c, const GArray *moments,
                            GError **error);
