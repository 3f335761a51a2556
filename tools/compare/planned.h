/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* A clip through RLC with the packets and symbols that suit the bearer best. Its overhead is over
 * the clip's own packets, so it pays for the headers of shorter ones. */
#pragma once

#include "compare/outcome.h"

Outcome *planned_run(const Clip *clip, const Conditions *c, GError **error);

/* It starts from the same rate, which then follows the reports of receivers on the same journey. */
Outcome *planned_run_adaptive(const Clip *clip, const Conditions *c, GError **error);
