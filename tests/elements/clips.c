/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The parts of the quality test that need no video: key frames in RTP, merging, and intervals. */
#include "common/pipeline/clip_copy.h"
#include "compare/statistics.h"
#include "rig.h"
#include "util/big_endian.h"

#include <math.h>

#define RTP "806000000000000000000001"
#define SPS RTP "6742"
#define IDR RTP "6588"
#define SLICE RTP "4188"

static GstBuffer *from_hex(const char *hex)
{
    g_auto(GValue) value = G_VALUE_INIT;

    g_assert_true(gst_value_deserialize(g_value_init(&value, GST_TYPE_BUFFER), hex));
    return g_value_dup_boxed(&value);
}

static void key_frames_are_known_in_every_packing(void)
{
    static const struct {
        const char *codec, *packet;
        KeyPart parts;
    } cases[] = {
        { "h264", SLICE, 0 },
        { "h264", IDR, KEY_PART_PICTURE },
        { "h264", RTP "7c8588", KEY_PART_PICTURE },         /* FU-A */
        { "h264", RTP "180002674200026588", KEY_PART_ALL }, /* STAP-A */
        { "h264", "916000000000000000000001aaaaaaaabede0001bbbbbbbb6742", KEY_PART_PARAMETERS },
        { "h264", RTP "620193af", KEY_PART_INVALID },
        { "h264", RTP, KEY_PART_INVALID },
        { "h265", RTP "620193af", KEY_PART_PICTURE },             /* FU */
        { "h265", RTP "2a01af", KEY_PART_OPEN_PICTURE },          /* CRA */
        { "h265", RTP "6001000342010100032801af", KEY_PART_ALL }, /* AP */
        { "h265", RTP "7c8588", KEY_PART_INVALID },
        { "vp8", RTP "101002009d012a", KEY_PART_ALL },
        { "vp8", RTP "908080011002009d012a", KEY_PART_ALL }, /* with a picture ID of 15 bits */
        { "vp8", RTP "101102009d012a", 0 },
    };

    for (size_t i = 0; i < G_N_ELEMENTS(cases); i++) {
        g_autoptr(GstBuffer) packet = from_hex(cases[i].packet);
        GstMapInfo map;

        g_test_message("%s", cases[i].packet);
        gst_buffer_map(packet, &map, GST_MAP_READ);
        g_assert_cmpint(codec_find_key_parts(codec_find(cases[i].codec, NULL), map.data, map.size),
                        ==, cases[i].parts);
        gst_buffer_unmap(packet, &map);
    }
}

/* Packets are numbered in turn. */
static void add(Clip *clip, ClipFlow flow, const char *hex, gint64 time_ms)
{
    g_autoptr(GstBuffer) packet = from_hex(hex);

    gst_buffer_memset(packet, 3, clip->packets->len, 1);
    clip_add(clip, flow, packet, time_ms * (gint64)MS, time_ms * (gint64)MS);
}

static Clip *new_clip(ClipFlow flow)
{
    Clip *clip = clip_new(codec_find("h264", NULL), NULL);

    clip->caps[flow] = gst_caps_from_string("application/x-rtp,clock-rate=1000");
    return clip;
}

static void a_gop_needs_its_parameter_sets(void)
{
    g_autoptr(Clip) clip = new_clip(CLIP_VIDEO);

    add(clip, CLIP_VIDEO, SPS, 0);
    add(clip, CLIP_VIDEO, IDR, 0);
    add(clip, CLIP_VIDEO, IDR, 40);
    add(clip, CLIP_VIDEO, SPS, 80);
    add(clip, CLIP_VIDEO, SLICE, 80);
    add(clip, CLIP_VIDEO, SPS, 120);
    add(clip, CLIP_SOUND, SLICE, 125);
    add(clip, CLIP_VIDEO, IDR, 120);
    add(clip, CLIP_VIDEO, IDR, 120);
    g_assert_cmpuint(clip->gops->len, ==, 2);
    g_assert_cmpuint(clip_gop(clip, 1)->first_packet, ==, 5);
    g_assert_cmpint(clip_gop(clip, 1)->pts_ns, ==, 120 * MS);
}

static void a_loop_numbers_and_stamps_its_packets_on(void)
{
    static const struct {
        ClipFlow flow;
        guint16 number;
        guint32 time_ms, timestamp;
    } expected[] = { { CLIP_VIDEO, 0, 0, 0 },
                     { CLIP_SOUND, 1, 20, 0 },
                     { CLIP_VIDEO, 1, 100, 0 },
                     { CLIP_VIDEO, 2, 200, 200 },
                     { CLIP_SOUND, 3, 220, 200 } };
    g_autoptr(Clip) video = new_clip(CLIP_VIDEO);
    g_autoptr(Clip) sound = new_clip(CLIP_SOUND);

    add(video, CLIP_VIDEO, IDR, 1000);
    add(video, CLIP_VIDEO, SLICE, 1100);
    add(sound, CLIP_SOUND, SLICE, 990);
    add(sound, CLIP_SOUND, SLICE, 1020);
    add(sound, CLIP_SOUND, SLICE, 1200);

    g_autoptr(Clip) merged = clip_merge(video, sound, 0.3, NULL);
    g_assert_cmpuint(merged->packets->len, ==, G_N_ELEMENTS(expected));
    for (guint i = 0; i < G_N_ELEMENTS(expected); i++) {
        g_autoptr(GstBuffer) packet = clip_read(merged, i);
        guint8 header[8];

        gst_buffer_extract(packet, 0, header, sizeof(header));
        g_assert_cmpint(clip_packet(merged, i)->flow, ==, expected[i].flow);
        g_assert_cmpint(clip_packet(merged, i)->time_ns, ==, expected[i].time_ms * MS);
        g_assert_cmpuint(read_be16(header + 2), ==, expected[i].number);
        g_assert_cmpuint(read_be32(header + 4), ==, expected[i].timestamp);
    }
}

/* The values 1 to n have the variance n (n + 1) / 12. */
static void intervals_follow_the_table_of_t(void)
{
    static const struct {
        guint count;
        double t;
    } table[] = { { 2, 12.706 }, { 4, 3.182 }, { 5, 2.776 }, { 10, 2.262 }, { 31, 2.042 } };
    double values[31];

    for (guint i = 0; i < G_N_ELEMENTS(values); i++)
        values[i] = i + 1;
    g_assert_true(isnan(estimate_of(values, 1).margin));
    for (size_t i = 0; i < G_N_ELEMENTS(table); i++) {
        const guint n = table[i].count;
        const Estimate e = estimate_of(values, n);

        g_assert_cmpfloat_with_epsilon(e.mean, (n + 1) / 2.0, 1e-9);
        g_assert_cmpfloat_with_epsilon(e.margin / sqrt((n + 1) / 12.0), table[i].t, 1e-3);
        g_assert_true(e.least == 1 && e.most == n);
    }
}

int main(int argc, char **argv)
{
    rig_init(&argc, &argv);
    ADD_TEST(key_frames_are_known_in_every_packing);
    ADD_TEST(a_gop_needs_its_parameter_sets);
    ADD_TEST(a_loop_numbers_and_stamps_its_packets_on);
    ADD_TEST(intervals_follow_the_table_of_t);
    return rig_run();
}
