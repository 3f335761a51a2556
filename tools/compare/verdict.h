/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* What a comparison shows, in words. It ranks rows only as far as the seeds can. */
#pragma once

#include "compare/experiment.h"

/* A paragraph on one of the experiment's channels. */
char *verdict_of(const Experiment *e, guint channel);
