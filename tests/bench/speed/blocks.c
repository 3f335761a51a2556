/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Whole blocks of Reed-Solomon and Raptor. */
#include "cm256_face.h"
#include "frame/block_code.h"
#include "isal.h"
#include "race.h"

#include <stdio.h>
#include <stdlib.h>

enum {
    RS_BYTES = 1400,
    MAX_K = 40,
    MAX_REPAIRS = 8,
    ROW_BYTES = 64, /* of a matrix: ISA-L's vector code wants at least this */
};

/* To decode is to make the first `lost` symbols from the others and all the repair. */
typedef struct Block {
    unsigned k, repairs, lost;
    size_t bytes, pitch;
    uint8_t *symbols, *solved;
    block_code code;
    block_solution solution;
    uint8_t matrix[(MAX_K + MAX_REPAIRS) * MAX_K];
    _Alignas(64) uint8_t tables[MAX_K * MAX_REPAIRS * ISAL_TABLE_BYTES];
} Block;

static Block *block_new(mcfec_scheme scheme, unsigned k, unsigned repairs, unsigned lost,
                        size_t bytes)
{
    Block *b = (Block *)random_block(sizeof(*b));

    *b = (Block){ .k = k, .repairs = repairs, .lost = lost, .bytes = bytes };
    b->pitch = scheme_is_raptor(scheme) ? bytes : gf_pitch(bytes);
    b->symbols = random_block((k + repairs) * b->pitch);
    b->solved = random_block(lost * b->pitch);
    block_code_init(&b->code, scheme);
    return b;
}

static void block_free(Block *b)
{
    block_code_release(&b->code);
    block_solution_release(&b->solution);
    free(b->symbols);
    free(b->solved);
    free(b);
}

static uint8_t *symbol_at(const Block *b, unsigned esi)
{
    return b->symbols + esi * b->pitch;
}

static void transform(Block *b, unsigned from, unsigned to, unsigned first, unsigned count,
                      uint8_t *out)
{
    block_batch batch = { 0 };

    /* No two blocks of a stream have the same losses or, as a rule, the same length. */
    b->code.solver.planned_k = 0;

    g_assert_true(block_code_begin(&b->code, to - from));
    for (unsigned esi = from; esi < to; esi++)
        block_code_add(&b->code, esi, symbol_at(b, esi));
    g_assert_true(block_code_solve(&b->code, &b->solution, b->k, b->bytes));
    for (unsigned i = 0; i < count; i++)
        block_code_make(&b->code, &b->solution, &batch, first + i, out + i * b->pitch);
    block_code_finish(&b->code, &b->solution, &batch);
}

static void encode(void *data, size_t times)
{
    for (Block *b = data; times--;)
        transform(b, 0, b->k, b->k, b->repairs, symbol_at(b, b->k));
}

static void decode(void *data, size_t times)
{
    for (Block *b = data; times--;) {
        /* Losses differ from block to block, so nothing may be kept from the last. */
        if (b->solution.rs)
            b->solution.rs->k = 0;
        transform(b, b->lost, b->k + b->repairs, 0, b->lost, b->solved);
    }
}

#ifndef NO_ISAL
static void isal_multiply(uint8_t *tables, size_t bytes, unsigned count, uint8_t *in, unsigned rows,
                          uint8_t *out)
{
    uint8_t *from[MAX_K], *to[MAX_REPAIRS];

    for (unsigned i = 0; i < count; i++)
        from[i] = in + i * gf_pitch(bytes);
    for (unsigned i = 0; i < rows; i++)
        to[i] = out + i * gf_pitch(bytes);
    ec_encode_data((int)bytes, (int)count, (int)rows, tables, from, to);
}

/* Its tables are made once. */
static void isal_encode(void *data, size_t times)
{
    Block *b = data;

    gf_gen_cauchy1_matrix(b->matrix, (int)(b->k + b->repairs), (int)b->k);
    ec_init_tables((int)b->k, (int)b->repairs, b->matrix + b->k * b->k, b->tables);
    while (times--)
        isal_multiply(b->tables, b->bytes, b->k, b->symbols, b->repairs, symbol_at(b, b->k));
}

/* It inverts only the lost symbols' part of the matrix, which is far quicker than all of it. */
static void isal_decode(void *data, size_t times)
{
    Block *b = data;
    const unsigned k = b->k, lost = b->lost;
    uint8_t part[MAX_REPAIRS * MAX_REPAIRS], inverse[MAX_REPAIRS * MAX_REPAIRS];
    uint8_t rest[MAX_REPAIRS][ROW_BYTES] = { 0 }, product[MAX_REPAIRS][ROW_BYTES];
    uint8_t coefs[MAX_REPAIRS * MAX_K];

    while (times--) {
        for (unsigned r = 0; r < lost; r++) {
            memcpy(part + r * lost, b->matrix + (k + r) * k, lost);
            memcpy(rest[r], b->matrix + (k + r) * k + lost, k - lost);
            rest[r][k - lost + r] = 1;
        }
        gf_invert_matrix(part, inverse, (int)lost);
        ec_init_tables((int)lost, (int)lost, inverse, b->tables);
        isal_multiply(b->tables, ROW_BYTES, lost, (uint8_t *)rest, lost, (uint8_t *)product);
        for (unsigned r = 0; r < lost; r++)
            memcpy(coefs + r * k, product[r], k);
        ec_init_tables((int)k, (int)lost, coefs, b->tables);
        isal_multiply(b->tables, b->bytes, k, symbol_at(b, lost), lost, b->solved);
    }
}
#endif

#ifdef CM256_VERSION
static void cm256_encode(void *data, size_t times)
{
    for (Block *b = data; times--;)
        cm256_face_encode((int)b->k, (int)b->repairs, (int)b->pitch, b->symbols,
                          symbol_at(b, b->k));
}

/* It works in place, so only the first time gives the source back; the work is the same. */
static void cm256_decode(void *data, size_t times)
{
    Block *b = data;

    memcpy(b->solved, symbol_at(b, b->k), b->lost * b->pitch);
    while (times--)
        cm256_face_decode((int)b->k, (int)b->repairs, (int)b->pitch, b->symbols, b->solved);
}
#else
#define CM256_VERSION "(not installed)"
#define cm256_encode NULL
#define cm256_decode NULL
#endif

static void assert_round_trip(const Runner *encoder, const Runner *decoder)
{
    const Block *b = encoder->data;

    if (!encoder->run)
        return;
    encoder->run(encoder->data, 1);
    decoder->run(decoder->data, 1);
    for (unsigned i = 0; i < b->lost; i++)
        g_assert_cmpmem(b->solved + i * b->pitch, b->bytes, symbol_at(b, i), b->bytes);
}

static void race_reed_solomon(unsigned k, unsigned n)
{
    Runner r[2][3] = {
        { { .run = encode }, { .run = IF_ISAL(isal_encode) }, { .run = cm256_encode } },
        { { .run = decode }, { .run = IF_ISAL(isal_decode) }, { .run = cm256_decode } },
    };

    for (size_t i = 0; i < 3; i++) {
        r[0][i].data = r[1][i].data = block_new(MCFEC_REED_SOLOMON, k, n - k, n - k, RS_BYTES);
        assert_round_trip(&r[0][i], &r[1][i]);
    }
    for (size_t job = 0; job < 2; job++) {
        race(r[job], 3);
        printf("  (%u, %u) %s %7.0f", k, n, job ? "decode" : "encode", r[job][0].ns);
        print_ratio(&r[job][0], &r[job][1]);
        print_ratio(&r[job][0], &r[job][2]);
        printf("\n");
    }
    for (size_t i = 0; i < 3; i++)
        block_free(r[0][i].data);
}

void bench_reed_solomon(void)
{
    printf("A Reed-Solomon block of %d-byte symbols, against ISA-L %s and cm256cc %s\n"
           "                       ns      ISA-L    cm256cc\n",
           RS_BYTES, isal_version(), CM256_VERSION);
    race_reed_solomon(12, 18);
    race_reed_solomon(MAX_K, MAX_K + MAX_REPAIRS);
}

static void race_raptor(size_t bytes)
{
    static const unsigned sizes[] = { 100, 1000, 8000 };
    Runner r[2][3];

    for (size_t i = 0; i < 3; i++) {
        Block *b = block_new(MCFEC_RAPTOR, sizes[i], sizes[i] / 4, sizes[i] / 10, bytes);

        r[0][i] = (Runner){ encode, b, 0 };
        r[1][i] = (Runner){ decode, b, 0 };
        assert_round_trip(&r[0][i], &r[1][i]);
    }
    for (size_t job = 0; job < 2; job++) {
        race(r[job], 3);
        printf("  %4zu bytes, %s %7.0f", bytes, job ? "decode" : "encode", r[job][0].ns / sizes[0]);
        for (size_t i = 1; i < 3; i++)
            printf(" %9.2fx", r[job][i].ns / sizes[i] / (r[job][0].ns / sizes[0]));
        printf("\n");
    }
    for (size_t i = 0; i < 3; i++)
        block_free(r[0][i].data);
}

void bench_raptor(void)
{
    printf("Raptor's time for each source symbol, with 25%% repair and 10%% lost; less is better\n"
           "             ns at K = 100  K = 1,000  K = 8,000\n");
    race_raptor(32);
    race_raptor(240);
    race_raptor(1400);
}
