/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "schemes.h"

/* clang-format off */
#define RLC_WIRE 4, 8, { 0, 4 }, { 4, 4 }, MCFEC_FRAMING_TRAILER
#define RAPTOR_WIRE 4, 6, { 0, 2 }, { 0, 2 }, MCFEC_FRAMING_TRAILER

static const test_scheme schemes[] = {
    { "rlc", MCFEC_RLC_GF256, "rlcfecenc", "rlcfecdec", "rlcfecdec field=gf16", "field", RLC_WIRE },
    { "rlc-gf16", MCFEC_RLC_GF16, "rlcfecenc field=gf16", "rlcfecdec field=gf16", "rlcfecdec",
      "field", RLC_WIRE },
    { "rlc-gf2", MCFEC_RLC_GF2, "rlcfecenc field=gf2", "rlcfecdec field=gf2", "rlcfecdec", "field",
      RLC_WIRE },
    { "reed-solomon", MCFEC_REED_SOLOMON, "blockfecenc", "blockfecdec", "blockfecdec scheme=raptor",
      "scheme", 6, 6, { 0, 3 }, { 0, 3 }, MCFEC_FRAMING_TRAILER },
    { "raptor", MCFEC_RAPTOR, "blockfecenc scheme=raptor", "blockfecdec scheme=raptor",
      "blockfecdec", "scheme", RAPTOR_WIRE },
    { "raptorq", MCFEC_RAPTORQ, "blockfecenc scheme=raptorq", "blockfecdec scheme=raptorq",
      "blockfecdec scheme=raptor", "scheme", RAPTOR_WIRE },
    { "rlc-rtp", MCFEC_RLC_GF256, "rlcfecenc framing=rtp", "rlcfecdec framing=rtp",
      "rlcfecdec framing=rtp field=gf16", "field", 0, 8, { 2, 2 }, { 4, 4 }, MCFEC_FRAMING_RTP },
    { "raptor-rtp", MCFEC_RAPTOR, "blockfecenc scheme=raptor framing=rtp",
      "blockfecdec scheme=raptor framing=rtp", "blockfecdec scheme=raptorq framing=rtp", "scheme",
      0, 18, { 2, 2 }, { 12, 2 }, MCFEC_FRAMING_RTP },
    { "raptorq-rtp", MCFEC_RAPTORQ, "blockfecenc scheme=raptorq framing=rtp",
      "blockfecdec scheme=raptorq framing=rtp", "blockfecdec scheme=raptor framing=rtp", "scheme",
      0, 19, { 2, 2 }, { 12, 2 }, MCFEC_FRAMING_RTP },
    { "rlc-inband", MCFEC_RLC_GF256, "mcfecenc", "mcfecdec", NULL, NULL, 0, 29, { 2, 2 }, { 25, 4 },
      MCFEC_FRAMING_INBAND },
};
/* clang-format on */

typedef struct scheme_case {
    const test_scheme *scheme;
    scheme_test_fn *test;
} scheme_case;

static void run_case(gconstpointer data)
{
    const scheme_case *c = data;

    c->test(c->scheme);
}

const test_scheme *scheme_named(const char *name)
{
    for (size_t i = 0; i < G_N_ELEMENTS(schemes); i++)
        if (g_str_equal(schemes[i].name, name))
            return &schemes[i];
    g_error("there is no scheme %s", name);
}

static void add_tests(mcfec_framing framing, const char *prefix, const char *name,
                      scheme_test_fn *test)
{
    for (size_t i = 0; i < G_N_ELEMENTS(schemes); i++) {
        g_autofree char *path = g_strdup_printf("/%s/%s", schemes[i].name, name);
        const scheme_case c = { &schemes[i], test };

        if (schemes[i].framing == framing && g_str_has_prefix(schemes[i].name, prefix))
            g_test_add_data_func_full(path, g_memdup2(&c, sizeof(c)), run_case, g_free);
    }
}

void add_scheme_test(const char *prefix, const char *name, scheme_test_fn *test)
{
    add_tests(MCFEC_FRAMING_TRAILER, prefix, name, test);
}

void add_inband_test(const char *name, scheme_test_fn *test)
{
    add_tests(MCFEC_FRAMING_INBAND, "", name, test);
}

void add_rtp_test(const char *prefix, const char *name, scheme_test_fn *test)
{
    add_tests(MCFEC_FRAMING_RTP, prefix, name, test);
}
