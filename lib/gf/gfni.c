/* GFNI on 512 bits. Its multiply is fixed to the AES polynomial, so this uses its affine form. */
#include "gf/kernels.h"

#include <immintrin.h>

typedef __m512i vec;

#define load(p) _mm512_loadu_si512((const void *)(p))
#define store(p, v) _mm512_storeu_si512((void *)(p), v)
#define add _mm512_xor_si512
#define zero _mm512_setzero_si512

typedef vec factor;

#define prepare(t, coef) _mm512_set1_epi64((long long)(t)->affine[coef])
#define mul(f, v) _mm512_gf2p8affine_epi64_epi8(v, f, 0)

#define KERNELS gf_kernels_gfni
#define NARROWER gf_kernels_gfni256
#include "gf/vector_tmpl.h"
