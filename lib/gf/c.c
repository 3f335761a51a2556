/* The portable kernels, and the reference for all others. */
#include "gf/kernels.h"

static void dot(const gf_tables *t, uint8_t *dst, const uint8_t *const *src, const uint8_t *coef,
                size_t count, size_t bytes)
{
    for (size_t x = 0; x < bytes; x++) {
        uint8_t sum = 0;
        for (size_t i = 0; i < count; i++)
            sum ^= gf_mul(t, coef[i], src[i][x]);
        dst[x] = sum;
    }
}

static void madd(const gf_tables *t, uint8_t *dst, const uint8_t *src, uint8_t coef, size_t bytes)
{
    for (size_t x = 0; x < bytes; x++)
        dst[x] ^= gf_mul(t, coef, src[x]);
}

const gf_kernels gf_kernels_c = { dot, madd };
