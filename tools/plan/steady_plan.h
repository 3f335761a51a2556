/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The plan that leaves the most of a bearer to an even stream of equal packets. */
#pragma once

#include "plan/options.h"

gboolean steady_plan(const PlanOptions *o, GError **error);
