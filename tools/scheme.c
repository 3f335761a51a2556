#include "scheme.h"

#include "cli.h"

static const Scheme schemes[] = {
    { "rlc", "RLC", MCFEC_RLC_GF256, "rlcfecenc", "rlcfecdec" },
    { "reed-solomon", "Reed-Solomon", MCFEC_REED_SOLOMON, "blockfecenc", "blockfecdec" },
    { "raptor", "Raptor", MCFEC_RAPTOR, "blockfecenc scheme=raptor", "blockfecdec scheme=raptor" },
};

const Scheme *scheme_find(const char *name, GError **error)
{
    for (size_t i = 0; i < G_N_ELEMENTS(schemes); i++)
        if (!name || !g_ascii_strcasecmp(name, schemes[i].name))
            return &schemes[i];
    cli_misuse(error, "there is no scheme \"%s\": use " SCHEME_NAMES, name);
    return NULL;
}
