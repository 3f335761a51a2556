/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "common/pipeline/metrics.h"

#include <math.h>
#include <string.h>

#ifdef __SSE2__
#include <emmintrin.h>
#endif

enum {
    BLOCK = 4, /* pixels to a side. A window of SSIM is four blocks, and windows overlap by half */
    PLANES = 3,
    LANES = 4, /* blocks or windows that are worked on together */
};

typedef guint16 u16x8 __attribute__((vector_size(16)));
typedef guint32 u32x4 __attribute__((vector_size(16)));
typedef gint32 i32x4 __attribute__((vector_size(16)));
typedef float f32x4 __attribute__((vector_size(16)));

static const i32x4 lane = { 0, 1, 2, 3 };

typedef struct Plane {
    const guint8 *a, *b;
    gsize a_stride, b_stride;
    int width, height;
} Plane;

/* What is summed over each block of the two pictures. A row of blocks has an array for each. */
enum {
    SUM_A,
    SUM_B,
    SUM_SQUARES,
    SUM_PRODUCTS,
    SUMS,
};

static inline i32x4 load(const void *unaligned)
{
    i32x4 v;

    memcpy(&v, unaligned, sizeof(v));
    return v;
}

static inline i32x4 add_pairs(u16x8 v)
{
    return (i32x4)(((u32x4)v & 0xffff) + ((u32x4)v >> 16));
}

/* The factors are bytes. */
static inline i32x4 multiply_and_add_pairs(u16x8 x, u16x8 y)
{
#ifdef __SSE2__
    return (i32x4)_mm_madd_epi16((__m128i)x, (__m128i)y);
#else
    return add_pairs(x * y);
#endif
}

/* A block's four pixels of a line are one lane, so nothing ever crosses lanes. */
static void sum_blocks(const Plane *p, int row, int first, gint32 *sums)
{
    const guint8 *block_a = p->a + BLOCK * (row * p->a_stride + first);
    const guint8 *block_b = p->b + BLOCK * (row * p->b_stride + first);
    u16x8 sum_a = { 0 }, sum_b = { 0 };
    i32x4 squares = { 0 }, products = { 0 };

#pragma GCC unroll 4
    for (int y = 0; y < BLOCK; y++) {
        const u16x8 a = (u16x8)load(block_a + y * p->a_stride), a0 = a & 0xff, a1 = a >> 8;
        const u16x8 b = (u16x8)load(block_b + y * p->b_stride), b0 = b & 0xff, b1 = b >> 8;

        sum_a += a0 + a1;
        sum_b += b0 + b1;
        squares += multiply_and_add_pairs(a0, a0) + multiply_and_add_pairs(a1, a1) +
                   multiply_and_add_pairs(b0, b0) + multiply_and_add_pairs(b1, b1);
        products += multiply_and_add_pairs(a0, b0) + multiply_and_add_pairs(a1, b1);
    }

    const i32x4 results[SUMS] = { add_pairs(sum_a), add_pairs(sum_b), squares, products };
#pragma GCC unroll 4
    for (int i = 0; i < SUMS; i++)
        memcpy(sums + i * (p->width / BLOCK) + first, &results[i], sizeof(*results));
}

/* Returns the row's squared error. The last lanes end with the row, and so may overlap others. */
static guint64 sum_row(const Plane *p, int row, gint32 *sums)
{
    const int across = p->width / BLOCK;
    u32x4 error = { 0 };

    for (int next = 0; next < across; next += LANES) {
        const int first = MIN(next, across - LANES);

        sum_blocks(p, row, first, sums);
        error += (u32x4)((load(sums + SUM_SQUARES * across + first) -
                          2 * load(sums + SUM_PRODUCTS * across + first)) &
                         (lane >= next - first));
    }
    return (guint64)error[0] + error[1] + error[2] + error[3];
}

/* Of the pixels that lie in no whole block. */
static guint64 squared_error_at_edges(const Plane *p)
{
    guint64 total = 0;

    for (int y = 0; y < p->height; y++) {
        const guint8 *a = p->a + y * p->a_stride, *b = p->b + y * p->b_stride;

        for (int x = y < p->height / BLOCK * BLOCK ? p->width / BLOCK * BLOCK : 0; x < p->width;
             x++)
            total += (a[x] - b[x]) * (a[x] - b[x]);
    }
    return total;
}

static inline f32x4 sum_windows(const gint32 *above, const gint32 *below)
{
    return __builtin_convertvector(load(above) + load(above + 1) + load(below) + load(below + 1),
                                   f32x4);
}

/* Returns the sum of 1 - SSIM over the windows of two rows of blocks. It reads up to LANES sums
 * past their end. */
static double sum_dissimilarity(const gint32 *above, const gint32 *below, int across)
{
    const float c1 = 0.01F * 0.01F * 255 * 255 * 64, c2 = 0.03F * 0.03F * 255 * 255 * 64 * 63;
    f32x4 total = { 0 };

    for (int next = 0; next < across - 1; next += LANES) {
        f32x4 s[SUMS];

#pragma GCC unroll 4
        for (int i = 0; i < SUMS; i++)
            s[i] = sum_windows(above + i * across + next, below + i * across + next);

        const f32x4 means = s[SUM_A] * s[SUM_A] + s[SUM_B] * s[SUM_B];
        const f32x4 cross = 2 * s[SUM_A] * s[SUM_B];
        const f32x4 ssim = (cross + c1) * (128 * s[SUM_PRODUCTS] - cross + c2) /
                           ((means + c1) * (64 * s[SUM_SQUARES] - means + c2));
        total += (f32x4)((i32x4)(1 - ssim) & (lane < across - 1 - next));
    }
    return (double)total[0] + total[1] + total[2] + total[3];
}

static gboolean is_same(const Plane *p)
{
    for (int y = 0; y < p->height; y++)
        if (memcmp(p->a + y * p->a_stride, p->b + y * p->b_stride, p->width) != 0)
            return FALSE;
    return TRUE;
}

static Likeness compare_planes(const Plane *p)
{
    const int across = p->width / BLOCK, down = p->height / BLOCK;

    if (is_same(p))
        return (Likeness){ 0, 1 };

    g_autofree gint32 *rows = g_new0(gint32, 2 * SUMS * across + LANES);
    guint64 error = squared_error_at_edges(p);
    double dissimilarity = 0;
    for (int y = 0; y < down; y++) {
        error += sum_row(p, y, rows + y % 2 * SUMS * across);
        if (y)
            dissimilarity += sum_dissimilarity(rows, rows + SUMS * across, across);
    }
    return (Likeness){ (double)error / (p->width * p->height),
                       1 - dissimilarity / ((across - 1) * (down - 1)) };
}

/* Two pictures, mapped. */
typedef struct Pair {
    GstVideoFrame a, b;
    Plane planes[PLANES];
} Pair;

static void pair_map(Pair *p, const GstVideoInfo *info, GstBuffer *a, GstBuffer *b)
{
    gst_video_frame_map(&p->a, info, a, GST_MAP_READ);
    gst_video_frame_map(&p->b, info, b, GST_MAP_READ);
    for (int i = 0; i < PLANES; i++)
        p->planes[i] = (Plane){ p->a.data[i],
                                p->b.data[i],
                                p->a.info.stride[i],
                                p->b.info.stride[i],
                                GST_VIDEO_INFO_COMP_WIDTH(info, i),
                                GST_VIDEO_INFO_COMP_HEIGHT(info, i) };
}

static void pair_unmap(Pair *p)
{
    gst_video_frame_unmap(&p->a);
    gst_video_frame_unmap(&p->b);
}

G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC(Pair, pair_unmap)

Likeness likeness_of(const GstVideoInfo *info, GstBuffer *a, GstBuffer *b)
{
    g_auto(Pair) pair;
    Likeness total = { 0 };
    double pixels = 0;

    pair_map(&pair, info, a, b);
    for (const Plane *p = pair.planes; p < pair.planes + PLANES; p++) {
        const Likeness plane = compare_planes(p);

        pixels += p->width * p->height;
        total.mse += p->width * p->height * plane.mse;
        total.ssim += p->width * p->height * plane.ssim;
    }
    return (Likeness){ total.mse / pixels, total.ssim / pixels };
}

Likeness likeness_of_luma(const GstVideoInfo *info, GstBuffer *a, GstBuffer *b)
{
    g_auto(Pair) pair;

    pair_map(&pair, info, a, b);
    return compare_planes(pair.planes);
}

gboolean pictures_differ(const GstVideoInfo *info, GstBuffer *a, GstBuffer *b)
{
    g_auto(Pair) pair;

    pair_map(&pair, info, a, b);
    return !is_same(&pair.planes[0]) || !is_same(&pair.planes[1]) || !is_same(&pair.planes[2]);
}

double psnr_of(double mse)
{
    return mse > 0 ? 10 * log10(255.0 * 255 / mse) : INFINITY;
}
