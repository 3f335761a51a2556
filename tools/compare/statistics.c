/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "compare/statistics.h"

#include <math.h>

/* The 97.5% quantile. From four degrees of freedom on, the series of Abramowitz and Stegun 26.7.5
 * is right to three digits. */
static double student_t(guint degrees)
{
    static const double few[] = { NAN, 12.706, 4.303, 3.182 };
    const double x = 1.0 / MAX(degrees, 1);

    return degrees < G_N_ELEMENTS(few)
               ? few[degrees]
               : 1.960 + x * (2.372 + x * (2.823 + x * (2.556 + x * 1.590)));
}

Estimate estimate_of(const double *values, guint count)
{
    Estimate e = { .least = values[0], .most = values[0] };
    double squares = 0;

    for (guint i = 0; i < count; i++) {
        const double step = values[i] - e.mean;

        e.mean += step / (i + 1);
        squares += step * (values[i] - e.mean);
        e.least = MIN(e.least, values[i]);
        e.most = MAX(e.most, values[i]);
    }
    e.margin = student_t(count - 1) * sqrt(squares / MAX(count - 1, 1) / count);
    return e;
}
