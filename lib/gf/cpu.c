/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Picks the kernels. No other file asks which CPU it runs on. */
#include "gf/kernels.h"

#include <mcfec/common.h>
#include <stdlib.h>
#include <string.h>
#ifdef HAVE_ARM_NEON
#include <asm/hwcap.h>
#include <sys/auxv.h>
#endif

size_t gf_list_levels(gf_level levels[GF_MAX_LEVELS])
{
    size_t n = 0;

    levels[n++] = (gf_level){ "c", &gf_kernels_c, true };
#if defined(__x86_64__)
    const bool avx2 = __builtin_cpu_supports("avx2");
    const bool avx512 =
        avx2 && __builtin_cpu_supports("avx512bw") && __builtin_cpu_supports("bmi2");
    const bool gfni = __builtin_cpu_supports("gfni");

    levels[n++] = (gf_level){ "ssse3", &gf_kernels_ssse3, __builtin_cpu_supports("ssse3") };
    levels[n++] = (gf_level){ "avx2", &gf_kernels_avx2, avx2 };
    levels[n++] = (gf_level){ "avx512", &gf_kernels_avx512, avx512 };
    levels[n++] = (gf_level){ "gfni256", &gf_kernels_gfni256, avx2 && gfni };
    levels[n++] = (gf_level){ "gfni", &gf_kernels_gfni, avx512 && gfni };
#elif defined(__aarch64__)
    levels[n++] = (gf_level){ "neon", &gf_kernels_neon, true };
#elif defined(HAVE_ARM_NEON)
    levels[n++] = (gf_level){ "neon", &gf_kernels_neon, (getauxval(AT_HWCAP) & HWCAP_NEON) != 0 };
#endif
    return n;
}

gf_level gf_pick_level(void)
{
    gf_level levels[GF_MAX_LEVELS];
    const size_t count = gf_list_levels(levels);
    const char *forced = getenv("MCFEC_CPU");
    size_t best = 0;

    for (size_t i = 0; i < count; i++) {
        if (!levels[i].usable)
            continue;
        if (forced && !strcmp(forced, levels[i].name))
            return levels[i];
        best = i;
    }
    return levels[best];
}

const char *mcfec_cpu_level(void)
{
    return gf_pick_level().name;
}

gf_field gf_field_of(const gf_tables *tables)
{
    return (gf_field){ tables, *gf_pick_level().kernels };
}
