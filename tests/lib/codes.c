/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Reed-Solomon, Raptor and RaptorQ as codes, and against other implementations. */
#include "oracle.h"
#include "vectors.h"

#include "frame/block_code.h"

#include <glib/gstdio.h>
#include <string.h>
#ifdef HAVE_LCRQ
#include <lcrq.h>
#endif

typedef struct coded {
    block_code code;
    block_solution solution;
    unsigned k;
    size_t bytes;
    uint8_t *symbols; /* the first n */
} coded;

static void coded_free(coded *c)
{
    block_code_release(&c->code);
    block_solution_release(&c->solution);
    g_free(c->symbols);
    g_free(c);
}

G_DEFINE_AUTOPTR_CLEANUP_FUNC(coded, coded_free)

static void make(const coded *c, unsigned first, unsigned end, uint8_t *symbols)
{
    block_batch batch = { 0 };

    for (unsigned esi = first; esi < end; esi++, symbols += c->bytes)
        block_code_make(&c->code, &c->solution, &batch, esi, symbols);
    block_code_finish(&c->code, &c->solution, &batch);
}

static coded *encode(mcfec_scheme scheme, unsigned k, unsigned n, size_t bytes)
{
    coded *c = g_new0(coded, 1);

    *c = (coded){ .k = k, .bytes = bytes, .symbols = g_malloc(n * bytes) };
    block_code_init(&c->code, scheme);
    g_assert_true(block_code_begin(&c->code, k));
    for (unsigned i = 0; i < k; i++) {
        for (size_t j = 0; j < bytes; j++)
            c->symbols[i * bytes + j] = vector_byte(i, j);
        block_code_add(&c->code, i, c->symbols + i * bytes);
    }
    g_assert_true(block_code_solve(&c->code, &c->solution, k, bytes));
    make(c, k, n, c->symbols + k * bytes);
    return c;
}

/* Returns whether these symbols are enough. If so, they must give back every source symbol. */
static bool decodes(coded *c, const uint16_t *esis, unsigned count)
{
    uint8_t symbol[32];

    g_assert_true(block_code_begin(&c->code, count));
    for (unsigned i = 0; i < count; i++)
        block_code_add(&c->code, esis[i], c->symbols + esis[i] * c->bytes);
    if (!block_code_solve(&c->code, &c->solution, c->k, c->bytes))
        return false;
    for (unsigned esi = 0; esi < c->k; esi++) {
        make(c, esi, esi + 1, symbol);
        g_assert_cmpmem(symbol, c->bytes, c->symbols + esi * c->bytes, c->bytes);
    }
    return true;
}

static void shuffle(GRand *rand, uint16_t *esis, unsigned n)
{
    for (unsigned i = 0; i < n; i++) {
        const unsigned other = g_rand_int_range(rand, 0, (int)i + 1);

        esis[i] = i;
        esis[i] = esis[other];
        esis[other] = i;
    }
}

static void add_symbol(GChecksum *sum, const coded *c, unsigned esi)
{
    uint8_t symbol[32] = { 0 };

    make(c, esi, esi + 1, symbol);
    g_checksum_update(sum, symbol, (gssize)c->bytes);
}

/* As zfec and OpenFEC make them. */
static void reed_solomon_gives_the_known_answers(void)
{
    static const unsigned k_and_esis[][6] = { { 1, 1, 2 },
                                              { 2, 2, 3, 4 },
                                              { 4, 4, 5, 9, 13 },
                                              { 12, 12, 13, 15, 17 },
                                              { 40, 40, 41, 44, 47 },
                                              { 200, 200, 201, 227, 254 } };
    g_autoptr(GChecksum) sum = g_checksum_new(G_CHECKSUM_SHA256);

    for (size_t i = 0; i < G_N_ELEMENTS(k_and_esis); i++) {
        g_autoptr(coded) c = encode(MCFEC_REED_SOLOMON, k_and_esis[i][0], k_and_esis[i][0], 19);

        for (const unsigned *esi = k_and_esis[i] + 1; *esi; esi++)
            add_symbol(sum, c, *esi);
    }
    assert_digest(sum, "0f9c4844c88c83baa624907971b8b421");
}

/* As google/gofountain and ypo/raptor make them. */
static void raptor_gives_the_known_answers(void)
{
    static const unsigned ks[] = { 4, 5, 10, 13, 20, 100, 101, 240, 1000, 1720, 4096 };
    g_autoptr(GChecksum) sum = g_checksum_new(G_CHECKSUM_SHA256);

    for (size_t i = 0; i < G_N_ELEMENTS(ks); i++) {
        const unsigned k = ks[i], esis[] = { k, k + 1, k + 19, 30000, 65535 };
        g_autoptr(coded) c = encode(MCFEC_RAPTOR, k, k, 16);

        for (size_t n = 0; n < G_N_ELEMENTS(esis); n++)
            add_symbol(sum, c, esis[n]);
    }
    assert_digest(sum, "3cecb2afe9825d9343ff2ccd2850f48c");
}

/* Debian's own interpreter, which has its python3-zfec. */
static char *ask_zfec(unsigned k, const char *source_path)
{
    g_autofree char *count = g_strdup_printf("%u", k);
    const char *const argv[] = {
        "/usr/bin/python3",
        "-c",
        "import sys, zfec\n"
        "k, data = int(sys.argv[1]), open(sys.argv[2], 'rb').read()\n"
        "size = len(data) // k\n"
        "blocks = [data[i * size:(i + 1) * size] for i in range(k)]\n"
        "print(b''.join(zfec.Encoder(k, 255).encode(blocks)).hex(), end='')\n",
        count,
        source_path,
        NULL
    };
    g_autofree char *output = NULL;
    int status = 1;

    g_spawn_sync(NULL, (char **)argv, NULL, G_SPAWN_STDERR_TO_DEV_NULL, NULL, NULL, &output, NULL,
                 &status, NULL);
    return status ? NULL : g_steal_pointer(&output);
}

static void reed_solomon_equals_zfec(void)
{
    for (unsigned k = 1; k < RS_MAX_SYMBOLS; k += 1 + k / 3) {
        g_autoptr(coded) c = encode(MCFEC_REED_SOLOMON, k, RS_MAX_SYMBOLS, 67);
        g_autoptr(GString) ours = g_string_new("");
        g_autofree char *path = NULL;

        g_close(g_file_open_tmp(NULL, &path, NULL), NULL);
        g_assert_true(g_file_set_contents(path, (char *)c->symbols, (gssize)(k * c->bytes), NULL));

        g_autofree char *theirs = ask_zfec(k, path);
        g_unlink(path);
        if (!theirs) {
            g_test_skip("needs python3-zfec");
            return;
        }
        for (size_t i = 0; i < RS_MAX_SYMBOLS * c->bytes; i++)
            g_string_append_printf(ours, "%02x", c->symbols[i]);
        g_assert_cmpstr(ours->str, ==, theirs);
    }
}

static void any_k_of_n_reed_solomon_symbols_decode(void)
{
    g_autoptr(GRand) rand = g_rand_new_with_seed(1);
    uint16_t esis[RS_MAX_SYMBOLS];

    for (unsigned k = 1; k <= 14; k++) {
        g_autoptr(coded) c = encode(MCFEC_REED_SOLOMON, k, 14, 19);

        for (unsigned pattern = 0, count = 0; pattern < 1 << 14; pattern++, count = 0) {
            for (unsigned esi = 0; esi < 14; esi++)
                if (pattern >> esi & 1)
                    esis[count++] = esi;
            g_assert_true(count != k || decodes(c, esis, k));
        }
    }
    for (unsigned k = 1; k <= RS_MAX_SYMBOLS; k++) {
        g_autoptr(coded) c = encode(MCFEC_REED_SOLOMON, k, RS_MAX_SYMBOLS, 19);

        shuffle(rand, esis, RS_MAX_SYMBOLS);
        g_assert_true(decodes(c, esis, k));
        g_assert_false(decodes(c, esis, k - 1));
    }
}

static void assert_sum(const char *begins, const void *table, size_t count, size_t item_bytes)
{
    g_autoptr(GString) text = g_string_new("");

    for (size_t i = 0; i < count; i++)
        g_string_append_printf(text, i ? " %u" : "%u",
                               item_bytes == 2 ? ((const uint16_t *)table)[i]
                                               : ((const uint32_t *)table)[i]);

    g_autofree char *sum = g_compute_checksum_for_string(G_CHECKSUM_SHA256, text->str, -1);
    g_assert_true(g_str_has_prefix(sum, begins));
}

static void raptor_tables_have_their_known_sums(void)
{
    assert_sum("922771afe68016c4", raptor_v0, 256, 4);
    assert_sum("e3595b02a8981770", raptor_v1, 256, 4);
    assert_sum("f233fd00aee68089", raptor_systematic_index, 8189, 2);
}

/* Every K takes `-m slow`. */
static void raptor_is_systematic(void)
{
    static uint16_t esis[RAPTOR_MAX_K];

    for (unsigned i = 0; i < RAPTOR_MAX_K; i++)
        esis[i] = i;
    for (unsigned k = RAPTOR_MAX_K; k >= RAPTOR_MIN_K; k -= g_test_slow() ? 1 : 1 + k / 40) {
        g_autoptr(coded) c = encode(MCFEC_RAPTOR, k, k, 4);

        g_assert_true(decodes(c, esis, k));
    }
}

static void it_decodes_whenever_the_rank_allows(const test_scheme *scheme)
{
    g_autoptr(GRand) rand = g_rand_new_with_seed(1);
    const bool is_q = scheme->scheme == MCFEC_RAPTORQ;
    unsigned successes = 0;
    uint16_t esis[400];

    for (unsigned round = 0; round < 1000; round++) {
        const unsigned k = 4 + round % 100, count = k + (is_q ? 0 : round % 4);
        g_autoptr(coded) c = encode(scheme->scheme, k, 3 * k, 21);

        shuffle(rand, esis, 3 * k);

        const bool decoded = decodes(c, esis, count);
        g_assert_cmpint(decoded, ==, oracle_raptor_solvable(scheme->scheme, k, esis, count));
        successes += decoded;
    }
    g_assert_cmpuint(successes, >, is_q ? 985 : 300);
    g_assert_cmpuint(successes, <, is_q ? 1000 : 800);
}

static void raptorq_is_systematic(void)
{
    static uint16_t esis[RAPTORQ_MAX_K];

    for (unsigned i = 0; i < RAPTORQ_MAX_K; i++)
        esis[i] = i;
    for (const raptorq_size *size = raptorq_sizes; size < raptorq_sizes + RAPTORQ_SIZES;
         size += SANITIZED ? 13 : 1) {
        g_autoptr(coded) c = encode(MCFEC_RAPTORQ, size->k, size->k, 4);

        g_assert_true(decodes(c, esis, size->k));
    }
}

/* RFC 6330 clause 5.8 allows 1 in 100, and 1 in 10,000 with a symbol more. */
static void raptorq_seldom_fails(void)
{
    g_autoptr(GRand) rand = g_rand_new_with_seed(2);
    g_autoptr(coded) c = encode(MCFEC_RAPTORQ, 26, 300, 4);
    unsigned failures[2] = { 0 };
    uint16_t esis[300];

    for (unsigned round = 0; round < 20000; round++) {
        shuffle(rand, esis, 300);
        for (unsigned extra = 0; extra < 2 && !decodes(c, esis, 26 + extra); extra++)
            failures[extra]++;
    }
    g_assert_cmpuint(failures[0], <=, 200);
    g_assert_cmpuint(failures[1], <=, 2);
}

#ifdef HAVE_LCRQ
/* Each side decodes from the other's symbols, with the first third of the source lost. */
static void exchange_with_lcrq(unsigned k)
{
    const unsigned lost = (k + 2) / 3, count = k + 2, n = lost + count;
    g_autoptr(coded) c = encode(MCFEC_RAPTORQ, k, n, 8);
    g_autofree uint8_t *ours = g_memdup2(c->symbols, n * c->bytes);
    g_autofree uint8_t *decoded = g_malloc0((n + 200) * c->bytes);
    g_autofree uint32_t *wide_esis = g_new(uint32_t, count);
    g_autofree uint16_t *esis = g_new(uint16_t, count);
    rq_t *encoder = rq_init(k * c->bytes, c->bytes), *decoder = rq_init(k * c->bytes, c->bytes);

    g_assert_cmpint(rq_encode(encoder, ours, k * c->bytes), ==, 0);
    for (uint32_t esi = k; esi < n; esi++) {
        rq_pid_t id = 0;

        id = rq_pidsetesi(id, esi);
        rq_symbol(encoder, &id, memset(c->symbols + esi * c->bytes, 0, c->bytes), 0);
    }
    g_assert_cmpmem(c->symbols, n * c->bytes, ours, n * c->bytes);
    for (unsigned i = 0; i < count; i++)
        wide_esis[i] = esis[i] = lost + i;
    g_assert_true(decodes(c, esis, count));
    g_assert_cmpint(rq_decode(decoder, decoded, ours + lost * c->bytes, wide_esis, count), ==, 0);
    g_assert_cmpmem(decoded, k * c->bytes, ours, k * c->bytes);
    rq_free(encoder);
    rq_free(decoder);
}
#endif

/* Its time goes with the cube of K, so the largest take `-m slow`. */
static void raptorq_equals_lcrq(void)
{
#ifdef HAVE_LCRQ
    for (unsigned k = g_test_slow() ? RAPTORQ_MAX_K : 1300; k > 0; k = k * 5 / 8)
        exchange_with_lcrq(k);
#else
    g_test_skip("needs liblcrq-dev");
#endif
}

int main(int argc, char **argv)
{
    g_test_init(&argc, &argv, NULL);
    ADD_TEST(reed_solomon_gives_the_known_answers);
    ADD_TEST(raptor_gives_the_known_answers);
    ADD_TEST(reed_solomon_equals_zfec);
    ADD_TEST(any_k_of_n_reed_solomon_symbols_decode);
    ADD_TEST(raptor_tables_have_their_known_sums);
    ADD_TEST(raptor_is_systematic);
    ADD_TEST(raptorq_is_systematic);
    ADD_TEST(raptorq_seldom_fails);
    ADD_TEST(raptorq_equals_lcrq);
    add_scheme_test("raptor", "it_decodes_whenever_the_rank_allows",
                    it_decodes_whenever_the_rank_allows);
    return g_test_run();
}
