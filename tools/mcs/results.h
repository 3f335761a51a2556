/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* What mcfec mcs prints and draws. */
#pragma once

#include "common/report/table.h"
#include "sim/radio/mcs_study.h"

/* A row for each MCS and FEC. */
Table *mcs_tabulate(const study *s);

/* The rates by MCS, each FEC's best, and the best pair. */
void mcs_write_text(const study *s, GString *out);

gboolean mcs_write_report(const study *s, const char *folder, GError **error);

/* For the report: a row for each FEC, on its best MCS; and what was asked and found, in words. */
Table *mcs_tabulate_best(const study *s);
char *mcs_describe_network(const study *s);
char *mcs_describe_best(const study *s);
