/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* How sure a mean over seeds is. */
#pragma once

#include <glib.h>

typedef struct Estimate {
    double mean, least, most; /* the last two are of the values themselves */
    double margin;            /* half of the mean's 95% interval, or NAN for one value */
} Estimate;

/* By Student's t. */
Estimate estimate_of(const double *values, guint count);
