/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The one table that every test over all schemes runs from. */
#pragma once

#include <glib.h>
#include <mcfec/common.h>

/* Where a payload ID keeps the number that wraps. */
typedef struct wire_field {
    unsigned offset, bytes;
} wire_field;

typedef struct test_scheme {
    const char *name;
    mcfec_scheme scheme;
    const char *encoder, *decoder; /* as gst-launch would have them */
    const char *wrong_decoder;     /* for another code, */
    const char *code_property;     /* chosen by this property */
    unsigned trailer_bytes, header_bytes;
    wire_field trailer_number, header_number;
    mcfec_framing framing;
} test_scheme;

typedef void scheme_test_fn(const test_scheme *scheme);

const test_scheme *scheme_named(const char *name);

static inline bool scheme_has_blocks(const test_scheme *scheme)
{
    return !g_str_has_prefix(scheme->name, "rlc");
}

static inline bool scheme_is_a_raptor(const test_scheme *scheme)
{
    return g_str_has_prefix(scheme->name, "raptor");
}

static inline bool scheme_has_one_symbol_packets(const test_scheme *scheme)
{
    return g_str_has_prefix(scheme->name, "reed-solomon");
}

static inline bool scheme_has_trailers(const test_scheme *scheme)
{
    return scheme->framing == MCFEC_FRAMING_TRAILER;
}

/* Both add the test as /SCHEME/NAME for each scheme whose name has this prefix: those with
 * trailers, and those without. */
void add_scheme_test(const char *prefix, const char *name, scheme_test_fn *test);
void add_rtp_test(const char *prefix, const char *name, scheme_test_fn *test);
void add_inband_test(const char *name, scheme_test_fn *test);

#define ADD_INBAND_TEST(test) add_inband_test(#test, test)
#define ADD_RTP_TEST(test) add_rtp_test("", #test, test)
#define ADD_ANY_FRAMING_TEST(test) (ADD_SCHEME_TEST(test), ADD_RTP_TEST(test))
#define ADD_SCHEME_TEST(test) add_scheme_test("", #test, test)
/* For the schemes in which a packet takes as many symbols as it needs. */
#define ADD_SIZED_TEST(test) \
    (add_scheme_test("rlc", #test, test), add_scheme_test("raptor", #test, test))
#define ADD_TEST(test) g_test_add_func("/" #test, test)
