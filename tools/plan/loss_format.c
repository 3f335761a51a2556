/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "plan/loss_format.h"

#include "common/cli/cli.h"
#include "common/report/table.h"

char *describe_loss(double share, const char *format_for_programs)
{
    char text[G_ASCII_DTOSTR_BUF_SIZE];

    return cli_is_for_people()
               ? share_as_percent(share)
               : g_strdup(g_ascii_formatd(text, sizeof(text), format_for_programs, share));
}

char *describe_expectation(loss_rate loss, double target)
{
    g_autofree char *mean = describe_loss(loss.mean, "%.2g");
    g_autofree char *low = describe_loss(loss.low, "%.2g");
    g_autofree char *high = describe_loss(loss.high, "%.2g");
    g_autofree char *goal = describe_loss(target, "%g");

    return g_strdup_printf("%s (%s to %s), for a target of %s", mean, low, high, goal);
}
