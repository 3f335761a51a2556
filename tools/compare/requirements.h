/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The conditions of --require and --min-ssim, on which a test passes or fails. */
#pragma once

#include "compare/experiment.h"

/* For before the experiment: fails if a condition cannot be read, or could never be judged. */
gboolean requirements_check(const CompareOptions *o, GError **error);

/* Fails with each condition that does not hold. */
gboolean requirements_judge(const Experiment *e, GError **error);
