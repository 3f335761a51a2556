/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* A clip through one of our codes. */
#pragma once

#include "compare/outcome.h"

#include <mcfec/sender.h>

/* Uses the code rate that comes nearest to the overhead without passing it. */
Outcome *own_run(const Clip *clip, const Conditions *c, mcfec_scheme scheme, mcfec_block_mode mode,
                 GError **error);

/* The same with settings that are given, but for the rate, which it sets in them. The overhead is
 * over `media_bytes`, and packets that may be late are judged by the time that they really take. */
Outcome *own_run_planned(const Clip *clip, const Conditions *c, mcfec_sender_config *tx,
                         double media_bytes, GError **error);

/* With the code rate that each of some tour's moments gives. */
Outcome *own_run_steered(const Clip *clip, const Conditions *c, const mcfec_sender_config *tx,
                         const GArray *moments, GError **error);
