/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* NEON, on 64-bit and 32-bit ARM: a table instruction looks up each nibble's product. */
#include "gf/kernels.h"

#include <arm_neon.h>

typedef uint8x16_t vec;

#define load vld1q_u8
#define store vst1q_u8
#define add veorq_u8
#define zero() vdupq_n_u8(0)
#define table vld1q_u8
#define low_nibbles(v) vandq_u8(v, vdupq_n_u8(15))
#define high_nibbles(v) vshrq_n_u8(v, 4)

#ifdef __aarch64__
#define lookup vqtbl1q_u8
#define sum_of vaddv_u8
#define REGISTERS 32
#else
static inline vec lookup(vec entries, vec indexes)
{
    const uint8x8x2_t halves = { { vget_low_u8(entries), vget_high_u8(entries) } };

    return vcombine_u8(vtbl2_u8(halves, vget_low_u8(indexes)),
                       vtbl2_u8(halves, vget_high_u8(indexes)));
}

#define sum_of(v) (unsigned)vget_lane_u64(vpaddl_u32(vpaddl_u16(vpaddl_u8(v))), 0)
#define REGISTERS 16
#endif

static inline unsigned top_bits(vec v)
{
    const vec bits = vandq_u8(v, vreinterpretq_u8_u64(vdupq_n_u64(0x8040201008040201)));

    return sum_of(vget_low_u8(bits)) | (unsigned)sum_of(vget_high_u8(bits)) << 8;
}

#define KERNELS gf_kernels_neon
#define NARROWER gf_kernels_c
#include "gf/shuffle_tmpl.h"
