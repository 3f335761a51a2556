/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* A plan for a real stream, as it is printed. */
#pragma once

#include "plan/plan_result.h"

/* Fails if the target is not reached. */
gboolean plan_output_print(const PlanResult *a, GError **error);
