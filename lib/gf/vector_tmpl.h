/* The vector kernels, written once. The including file defines:
 *
 *   vec, factor             a register of bytes, and a coefficient made ready to multiply by
 *   load, store, add, zero  on vec
 *   prepare, mul            coefficient to factor, and factor times vec
 *   KERNELS, NARROWER       the set to define, and the one for less than a register of bytes
 *
 * There is no scalar tail: the last vector ends at the last byte, and overlaps the one before. */

#define VEC sizeof(vec)
#define MAX_SUMS 8
#define ALWAYS_INLINE static inline __attribute__((always_inline))

/* Sums bytes [from, to) in n registers. Nothing is stored until all is read. */
ALWAYS_INLINE void dot_span(const gf_tables *t, uint8_t *dst, const uint8_t *const *src,
                            const uint8_t *coef, size_t count, size_t from, size_t to, size_t n)
{
    vec sum[MAX_SUMS];

#pragma GCC unroll 8
    for (size_t v = 0; v < n; v++)
        sum[v] = zero();
    for (size_t i = 0; i < count; i++) {
        const factor f = prepare(t, coef[i]);
        const uint8_t *s = src[i];

#pragma GCC unroll 8
        for (size_t v = 0; v < n; v++)
            sum[v] = add(sum[v], mul(f, load(s + (v + 1 < n ? from + v * VEC : to - VEC))));
    }
#pragma GCC unroll 8
    for (size_t v = 0; v < n; v++)
        store(dst + (v + 1 < n ? from + v * VEC : to - VEC), sum[v]);
}

static void dot(const gf_tables *t, uint8_t *dst, const uint8_t *const *src, const uint8_t *coef,
                size_t count, size_t bytes)
{
    if (bytes < VEC) {
        NARROWER.dot(t, dst, src, coef, count, bytes);
        return;
    }
    for (size_t from = 0, left = (bytes + VEC - 1) / VEC; left;) {
        /* The overlapping vector is never left alone: dst may be a source. */
        const size_t n = left <= MAX_SUMS ? left : left == MAX_SUMS + 1 ? MAX_SUMS - 1 : MAX_SUMS;
        const size_t to = n == left ? bytes : from + n * VEC;

        switch (n) {
#define SPAN(N)                                          \
    case N:                                              \
        dot_span(t, dst, src, coef, count, from, to, N); \
        break
            SPAN(1);
            SPAN(2);
            SPAN(3);
            SPAN(4);
            SPAN(5);
            SPAN(6);
            SPAN(7);
            SPAN(8);
#undef SPAN
        }
        from = to;
        left -= n;
    }
}

static void madd(const gf_tables *t, uint8_t *dst, const uint8_t *src, uint8_t coef, size_t bytes)
{
    if (bytes < VEC) {
        NARROWER.madd(t, dst, src, coef, bytes);
        return;
    }
    const factor f = prepare(t, coef);
    const size_t last = bytes - VEC;
    const vec tail = add(load(dst + last), mul(f, load(src + last)));

    for (size_t x = 0; x < last; x += VEC)
        store(dst + x, add(load(dst + x), mul(f, load(src + x))));
    store(dst + last, tail);
}

const gf_kernels KERNELS = { dot, madd };
