/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The schemes that are compared, in the order of their rows. */
#pragma once

#include "compare/outcome.h"

enum {
    LINEUP_SCHEMES = 10
};

const char *lineup_name(size_t scheme);
gboolean lineup_has_framing(size_t scheme, mcfec_framing framing);

/* Whether it is compared unless the user names others. */
gboolean lineup_is_usual(size_t scheme, const Conditions *c);

/* For a scheme that has to be left out it says why, and returns NULL with no error. */
Outcome *lineup_run(size_t scheme, const Clip *clip, const Conditions *c, GError **error);
