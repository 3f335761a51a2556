/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* What mcfec eval has been asked, and has found. */
#pragma once

#include "common/report/table.h"
#include "sim/plan/tr_cases.h"

typedef struct Evaluation {
    double hours;
    int seed;
    gboolean has_case[CASE_COUNT];
    const char *scheme_names[CASE_SCHEMES]; /* NULL for those left out */
    case_result results[CASE_COUNT][CASE_SCHEMES];
} Evaluation;

static inline double overhead_of(double code_rate)
{
    return 1 / code_rate - 1;
}

gboolean eval_write_report(const Evaluation *eval, const Table *table, const char *folder,
                           GError **error);
