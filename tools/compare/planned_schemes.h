/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* A clip through RLC or Raptor with the packets and symbols that suit the bearer best. Its overhead
 * is over the clip's own packets, so it pays for the headers of shorter ones. A copied clip is not
 * recut.
 */
#pragma once

#include "compare/encodings.h"
#include "compare/packet_outcome.h"
#include "compare/protection.h"

/* If there is no plan it sets `obstacle` to the reason, which is no failure. */
gboolean planned_prepare(Protection *p, const Conditions *c, gboolean is_adaptive,
                         const char **obstacle, GError **error);

/* It starts from the planned rate, which then follows the reports of receivers on the same journey.
 */
Outcome *planned_send_adaptive(const Protection *p, const Conditions *c, GError **error);

/* Finds the highest bit rate that meets 0.1% with repair in the rest of the bearer, as plan does,
 * and returns the input at that rate. */
const Encoding *planned_fill_bearer(Protection *p, Encodings *encodings, const Conditions *c,
                                    GError **error);
