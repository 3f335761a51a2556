/* Arithmetic on symbols in GF(2^8) and GF(2^4). GF(2) is a subfield of either. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* In both fields, multiplying a byte by a constant is a linear map of its bits. The kernels see
 * only that map, so one set serves every field. */
typedef struct gf_tables {
    _Alignas(64) uint8_t nibble[256][2][16]; /* c * x for x in the low and in the high nibble */
    uint64_t affine[256];                    /* the same map, as GF2P8AFFINEQB wants it */
    uint8_t inverse[256];
    uint8_t exp[256], log[256]; /* to the base x; the log of 0 is given as 0 */
} gf_tables;

extern const gf_tables gf256_tables; /* modulo x^8 + x^4 + x^3 + x^2 + 1 */
extern const gf_tables gf16_tables;  /* modulo x^4 + x + 1, two elements a byte */

/* dst = the sum of coef[i] * src[i]. dst may be one of the sources. */
typedef void gf_dot_fn(const gf_tables *t, uint8_t *dst, const uint8_t *const *src,
                       const uint8_t *coef, size_t count, size_t bytes);
/* dst += coef * src */
typedef void gf_madd_fn(const gf_tables *t, uint8_t *dst, const uint8_t *src, uint8_t coef,
                        size_t bytes);

typedef struct gf_kernels {
    gf_dot_fn *dot;
    gf_madd_fn *madd;
} gf_kernels;

typedef struct gf_level {
    const char *name;
    const gf_kernels *kernels;
    bool usable; /* on this CPU */
} gf_level;

enum {
    GF_MAX_LEVELS = 6
};

/* Lists the instruction sets of this build, slowest first. Returns how many there are. */
size_t gf_list_levels(gf_level levels[GF_MAX_LEVELS]);

/* The level that MCFEC_CPU names if this CPU has it, else the fastest. */
gf_level gf_pick_level(void);

typedef struct gf_field {
    const gf_tables *tables;
    gf_kernels kernels;
} gf_field;

gf_field gf_field_of(const gf_tables *tables);

static inline uint8_t gf_mul(const gf_tables *t, uint8_t coef, uint8_t x)
{
    return t->nibble[coef][0][x & 15] ^ t->nibble[coef][1][x >> 4];
}

static inline void gf_dot(const gf_field *f, uint8_t *dst, const uint8_t *const *src,
                          const uint8_t *coef, size_t count, size_t bytes)
{
    f->kernels.dot(f->tables, dst, src, coef, count, bytes);
}

static inline void gf_madd(const gf_field *f, uint8_t *dst, const uint8_t *src, uint8_t coef,
                           size_t bytes)
{
    f->kernels.madd(f->tables, dst, src, coef, bytes);
}

static inline void gf_scale(const gf_field *f, uint8_t *dst, uint8_t coef, size_t bytes)
{
    const uint8_t *src = dst;
    gf_dot(f, dst, &src, &coef, 1, bytes);
}
