/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "compare/lineup.h"

#include "common/cli.h"
#include "compare/own.h"
#include "compare/planned.h"
#include "compare/stock.h"

static const struct {
    const char *name;
    Outcome *(*run_other)(const Clip *clip, const Conditions *c);
    Outcome *(*run_planned)(const Clip *clip, const Conditions *c, GError **error);
    mcfec_scheme code;
    mcfec_block_mode mode;
} schemes[LINEUP_SCHEMES] = {
    { .name = "none", .run_other = outcome_unprotected },
    { .name = "rlc", .code = MCFEC_RLC_GF256, .mode = MCFEC_BLOCK_DURING },
    { .name = "rs-beginning", .code = MCFEC_REED_SOLOMON, .mode = MCFEC_BLOCK_BEGINNING },
    { .name = "rs-during", .code = MCFEC_REED_SOLOMON, .mode = MCFEC_BLOCK_DURING },
    { .name = "raptor", .code = MCFEC_RAPTOR, .mode = MCFEC_BLOCK_DURING },
    { .name = "raptorq", .code = MCFEC_RAPTORQ, .mode = MCFEC_BLOCK_DURING },
    { .name = "ulpfec", .run_other = stock_ulpfec },
    { .name = "smpte-2022-1", .run_other = stock_smpte },
    { .name = "rlc-planned", .run_planned = planned_run },
    { .name = "rlc-adaptive", .run_planned = planned_run_adaptive },
};

const char *lineup_name(size_t scheme)
{
    return schemes[scheme].name;
}

gboolean lineup_has_framing(size_t scheme, mcfec_framing framing)
{
    return framing == MCFEC_FRAMING_TRAILER ||
           (schemes[scheme].code != MCFEC_REED_SOLOMON && !schemes[scheme].run_planned);
}

gboolean lineup_is_usual(size_t scheme, const Conditions *c)
{
    return lineup_has_framing(scheme, c->framing) &&
           (c->channel.journey || schemes[scheme].run_planned != planned_run_adaptive);
}

Outcome *lineup_run(size_t scheme, const Clip *clip, const Conditions *c, GError **error)
{
    if (schemes[scheme].run_planned)
        return schemes[scheme].run_planned(clip, c, error);
    if (!schemes[scheme].run_other)
        return own_run(clip, c, schemes[scheme].code, schemes[scheme].mode, error);

    Outcome *d = schemes[scheme].run_other(clip, c);
    if (!d)
        cli_note("%s is left out: GStreamer's element for it is not installed.",
                 schemes[scheme].name);
    return d;
}
