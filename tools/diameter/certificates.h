/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Finds what is wrong with a node's TLS files before anything relies on them. */
#pragma once

#include "diameter/settings.h"

/* The key must be the certificate's. With a CA, the certificate must also be for the node's name,
 * and signed by that CA. */
gboolean certificates_check(const NodeSettings *s, GError **error);
