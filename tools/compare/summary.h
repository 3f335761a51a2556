/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* An experiment's figures as tables, with a row for each of its rows. */
#pragma once

#include "common/report/table.h"
#include "compare/experiment.h"

typedef enum SummaryView {
    SUMMARY_FIELDS,   /* all that programs get, in CSV and JSON */
    SUMMARY_PIPED,    /* those of them that suit aligned text */
    SUMMARY_TERMINAL, /* for people: what fits one screen */
    SUMMARY_PICTURE,  /* for the page: quality against the source */
    SUMMARY_PACKETS,  /* for the page: loss, delay and settings */
} SummaryView;

/* An experiment that has not run yet gives a table with no rows. */
Table *summary_tabulate(const Experiment *e, SummaryView view);

/* Input, settings, seeds and version, in a few sentences. */
char *summary_describe(const Experiment *e);

/* The input's name, with no folder and no password. */
char *summary_name_input(const Experiment *e);
