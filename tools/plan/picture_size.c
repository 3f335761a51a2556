/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "plan/picture_size.h"

#include "common/pipeline/clip_decoder.h"
#include "common/pipeline/metrics.h"

#include <math.h>

#define LARGEST ((PictureSize){ 1920, 1080 })
/* A smaller picture must win by this many dB. */
#define LEAST_GAIN 0.05

enum {
    SECONDS = 8,
    /* Odd, so that it does not keep step with key frames */
    FRAMES_PER_SAMPLE = 3,
    LEAST_SIDE = 96,
};

/* Of the luma, once the picture has been scaled back to the source's size. */
static gboolean measure_psnr(const ClipRecipe *recipe, const Footage *source,
                             const GstVideoInfo *info, double *psnr, GError **error)
{
    g_autoptr(Clip) clip = clip_encode(recipe, error);
    g_autoptr(Decoder) decoder =
        clip ? decoder_new(clip, NULL, (PictureSize){ info->width, info->height }, error) : NULL;
    g_autoptr(FootageReader) reader = footage_reader_new(source);

    *psnr = 0;
    for (guint count = 0; decoder; count++) {
        g_autoptr(GstSample) sample = footage_read(reader, count * FRAMES_PER_SAMPLE, error);
        GstBuffer *picture = sample ? gst_sample_get_buffer(sample) : NULL;
        GstSample *decoded = picture ? decoder_show(decoder, (gint64)picture->pts) : NULL;

        if (!decoded)
            break;

        const double mse = likeness_of_luma(info, picture, gst_sample_get_buffer(decoded)).mse;
        *psnr += (MIN(psnr_of(mse), PERFECT_PSNR) - *psnr) / (count + 1);
    }
    return !*error;
}

/* Quality has one peak over the sizes, so the search ends when it falls. The test pattern is
 * another picture at another size. */
gboolean picture_size_choose(ClipRecipe *recipe, guint bitrate, GError **error)
{
    static const guint twelfths[] = { 12, 10, 8, 6, 4, 3, 2 };
    Footage source = recipe->footage;
    ClipRecipe tried = *recipe;
    GstVideoInfo info;
    double best = -INFINITY, psnr;

    source.largest = LARGEST;
    source.seconds = MIN(source.seconds, SECONDS);
    tried.footage = source;
    tried.bitrate = MAX(bitrate, CLIP_MIN_BITRATE);

    g_autoptr(FootageReader) reader = footage_reader_new(&source);
    g_autoptr(GstSample) first = footage_read(reader, 0, error);
    if (!first)
        return FALSE;
    gst_video_info_from_caps(&info, gst_sample_get_caps(first));
    for (gsize i = 0; i < G_N_ELEMENTS(twelfths); i++) {
        const PictureSize size = { (info.width * twelfths[i] / 12 + 1) & ~1U,
                                   (info.height * twelfths[i] / 12 + 1) & ~1U };

        tried.footage.size = size;
        if (i && (MIN(size.width, size.height) < LEAST_SIDE || !source.uri))
            break;
        if (!measure_psnr(&tried, &source, &info, &psnr, error))
            return FALSE;
        if (psnr < best + LEAST_GAIN)
            break;
        best = psnr;
        recipe->footage.size = size;
    }
    return TRUE;
}
