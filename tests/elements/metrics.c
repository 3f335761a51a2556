/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* PSNR and SSIM against ffmpeg's filters, on frames that a real encoder has damaged. */
#include "common/pipeline/metrics.h"
#include "rig.h"

#include <stdio.h>
#include <string.h>

enum {
    WIDTH = 352,
    HEIGHT = 200,
    FRAMES = 8,
};

static const char script[] =
    "set -e; f='ffmpeg -v error -y -cpuflags 0'; raw='-f rawvideo -pix_fmt yuv420p -s 352x200'\n"
    "$f -f lavfi -i testsrc2=s=352x200 -frames 8 $raw a.yuv\n"
    "$f $raw -i a.yuv -c:v mpeg2video -q 25 -bsf:v noise=3000 b.m2v; $f -v fatal -i b.m2v $raw "
    "b.yuv\n"
    "for m in psnr ssim; do $f $raw -i a.yuv $raw -i b.yuv -lavfi $m=f=$m.log -f null -; done";

static GBytes *take_file(const char *folder, const char *name)
{
    g_autofree char *path = g_build_filename(folder, name, NULL);
    char *data;
    gsize size;

    g_assert_true(g_file_get_contents(path, &data, &size, NULL));
    g_assert_cmpint(remove(path), ==, 0);
    return g_bytes_new_take(data, size);
}

static GstBuffer *frame_of(GBytes *film, const GstVideoInfo *info, guint index)
{
    g_autoptr(GBytes) part = g_bytes_new_from_bytes(film, index * info->size, info->size);

    return gst_buffer_new_wrapped_bytes(part);
}

static double next_value(const char **log, const char *label)
{
    *log = strstr(*log, label) + strlen(label);
    return g_ascii_strtod(*log, NULL);
}

static void each_frame_measures_as_in_ffmpeg(void)
{
    g_autofree char *folder = g_dir_make_tmp(NULL, NULL);
    GstVideoInfo info;
    int status;

    gst_video_info_set_format(&info, GST_VIDEO_FORMAT_I420, WIDTH, HEIGHT);
    g_assert_true(g_spawn_sync(folder, (char *[]){ "sh", "-c", (char *)script, NULL }, NULL,
                               G_SPAWN_SEARCH_PATH, NULL, NULL, NULL, NULL, &status, NULL));
    g_assert_cmpint(status, ==, 0);

    g_autoptr(GBytes) a = take_file(folder, "a.yuv");
    g_autoptr(GBytes) b = take_file(folder, "b.yuv");
    g_autoptr(GBytes) psnr_file = take_file(folder, "psnr.log");
    g_autoptr(GBytes) ssim_file = take_file(folder, "ssim.log");
    const char *psnr_log = g_bytes_get_data(psnr_file, NULL),
               *ssim_log = g_bytes_get_data(ssim_file, NULL);
    g_bytes_unref(take_file(folder, "b.m2v"));
    g_assert_cmpint(remove(folder), ==, 0);
    for (guint i = 0; i < FRAMES; i++) {
        const double psnr = next_value(&psnr_log, "psnr_avg:");
        const double luma_psnr = next_value(&psnr_log, "psnr_y:");
        const double luma_ssim = next_value(&ssim_log, "Y:");
        const double ssim = next_value(&ssim_log, "All:");
        g_autoptr(GstBuffer) x = frame_of(a, &info, i);
        g_autoptr(GstBuffer) y = frame_of(b, &info, i);
        const Likeness all = likeness_of(&info, x, y), luma = likeness_of_luma(&info, x, y);

        g_assert_cmpfloat_with_epsilon(psnr_of(all.mse), psnr, 0.01);
        g_assert_cmpfloat_with_epsilon(all.ssim, ssim, 1e-4);
        g_assert_cmpfloat_with_epsilon(psnr_of(luma.mse), luma_psnr, 0.01);
        g_assert_cmpfloat_with_epsilon(luma.ssim, luma_ssim, 1e-4);
    }
}

int main(int argc, char **argv)
{
    rig_init(&argc, &argv);
    ADD_TEST(each_frame_measures_as_in_ffmpeg);
    return rig_run();
}
