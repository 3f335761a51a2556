/* AVX-512: a byte shuffle looks up each nibble's product. */
#include "gf/kernels.h"

#include <immintrin.h>

typedef __m512i vec;

#define load(p) _mm512_loadu_si512((const void *)(p))
#define store(p, v) _mm512_storeu_si512((void *)(p), v)
#define add _mm512_xor_si512
#define zero _mm512_setzero_si512
#define table(p) _mm512_broadcast_i32x4(_mm_load_si128((const void *)(p)))
#define lookup _mm512_shuffle_epi8
#define low_nibbles(v) _mm512_and_si512(v, _mm512_set1_epi8(15))
#define high_nibbles(v) low_nibbles(_mm512_srli_epi16(v, 4))

#define KERNELS gf_kernels_avx512
#define NARROWER gf_kernels_avx2
#include "gf/shuffle_tmpl.h"
