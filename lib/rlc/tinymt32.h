/* TinyMT32 with the parameters of RFC 8682. Masks stand in for branches, which would mispredict
 * on every other draw. */
#pragma once

#include <stdint.h>

#define TINYMT32_MAT1 UINT32_C(0x8f7011ee)
#define TINYMT32_MAT2 UINT32_C(0xfc78ff1f)
#define TINYMT32_TMAT UINT32_C(0x3793fdff)

typedef struct tinymt32 {
    uint32_t s[4];
} tinymt32;

static inline uint32_t tinymt32_if_odd(uint32_t x, uint32_t value)
{
    return -(x & 1) & value;
}

static inline uint32_t tinymt32_draw(tinymt32 *g)
{
    uint32_t x = (g->s[0] & 0x7fffffff) ^ g->s[1] ^ g->s[2];
    x ^= x << 1;
    const uint32_t y = g->s[3] ^ g->s[3] >> 1 ^ x;

    *g = (tinymt32){ { g->s[1], g->s[2] ^ tinymt32_if_odd(y, TINYMT32_MAT1),
                       x ^ y << 10 ^ tinymt32_if_odd(y, TINYMT32_MAT2), y } };

    const uint32_t sum = g->s[0] + (g->s[2] >> 8);
    return y ^ sum ^ tinymt32_if_odd(sum, TINYMT32_TMAT);
}

static inline tinymt32 tinymt32_seeded(uint32_t seed)
{
    tinymt32 g = { { seed, TINYMT32_MAT1, TINYMT32_MAT2, TINYMT32_TMAT } };

#pragma GCC unroll 7
    for (uint32_t i = 1; i < 8; i++) {
        const uint32_t previous = g.s[(i - 1) % 4];
        g.s[i % 4] ^= i + UINT32_C(1812433253) * (previous ^ previous >> 30);
    }
    for (int i = 0; i < 8; i++)
        tinymt32_draw(&g);
    return g;
}
