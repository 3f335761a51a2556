/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* What the elements write to GStreamer's log. */
#include "launching.h"
#include "rig.h"

#include <stdio.h>
#include <string.h>

static GMutex lock;
static GString *lines;

static void keep_line(GstDebugCategory *category, GstDebugLevel level,
                      G_GNUC_UNUSED const char *file, G_GNUC_UNUSED const char *function,
                      G_GNUC_UNUSED int line, G_GNUC_UNUSED GObject *object,
                      GstDebugMessage *message, G_GNUC_UNUSED gpointer data)
{
    if (level > gst_debug_category_get_threshold(category))
        return;

    g_autofree char *name = g_strstrip(g_strdup(gst_debug_level_get_name(level)));
    const char *text = gst_debug_message_get(message);
    g_mutex_lock(&lock);
    g_string_append_printf(lines, "%s %s %s\n", gst_debug_category_get_name(category), name, text);
    g_mutex_unlock(&lock);
}

static void start_log(const char *thresholds)
{
    g_string_truncate(lines, 0);
    gst_debug_set_threshold_from_string(thresholds, TRUE);
}

static guint count_lines(const char *pattern)
{
    /* Under ASan, g_strsplit() measures all the rest again for each line. */
    g_auto(GStrv) all = g_strsplit_set(lines->str, "\n", 0);
    guint count = 0;

    for (char **line = all; *line; line++)
        count += g_pattern_match_simple(pattern, *line);
    return count;
}

/* The level is raised in mid-stream, as it would be in the field. */
static void losses_are_at_debug_and_packets_at_log(const test_scheme *scheme)
{
    for (int level = GST_LEVEL_INFO; level <= GST_LEVEL_LOG; level++) {
        g_autofree char *thresholds = g_strdup_printf("*fecenc:%d,*fecdec:%d", level, level);
        g_autoptr(Unit) enc = unit_new(scheme->encoder, "", FALSE);
        g_autoptr(Unit) dec = unit_new(scheme->decoder, "", FALSE);

        start_log("*:0");
        push_packets(enc->flow, 0, 100);
        relay(enc, dec, 0, 0);
        start_log(thresholds);
        push_packets(enc->flow, 100, 200);
        relay(enc, dec, 120, 123);
        g_object_set(enc->element, "enabled", FALSE, NULL);
        push_packets(enc->flow, 200, 300);
        relay(enc, dec, 220, 223);

        const gboolean debugs = level >= GST_LEVEL_DEBUG, logs = level >= GST_LEVEL_LOG;
        g_assert_cmpuint(count_lines("*fecdec DEBUG *ESI *: recovered * bytes*"), ==, 3 * debugs);
        g_assert_cmpint(count_lines("*fecdec DEBUG *: gave up from here until *") > 0, ==, debugs);
        g_assert_cmpuint(count_lines("*fecenc LOG flow 0: *, as *ESI *"), ==, 200 * logs);
        g_assert_cmpuint(count_lines("*fecdec LOG sink: *"), ==, 194 * logs);
        g_assert_cmpint(lines->len > 0, ==, debugs);
    }
    start_log("*:0");
}

static void both_ends_give_a_packet_one_name(const test_scheme *scheme)
{
    g_autoptr(Unit) enc = unit_new(scheme->encoder, "", FALSE);
    g_autoptr(Unit) dec = unit_new(scheme->decoder, "", FALSE);
    char name[64];

    start_log("*fecenc:LOG,*fecdec:DEBUG");
    for (guint n = 0; n < 200; n++)
        gst_harness_push(enc->flow, rtp_packet_new(n));
    relay(enc, dec, 0x80600000 + 120, 0x80600000 + 121);
    g_assert_cmpint(sscanf(strstr(lines->str, "0:00:01.200000000, as "), "%*s as %63[^\n]", name),
                    ==, 1);

    g_autofree char *recovered = g_strdup_printf("*fecdec DEBUG %s: recovered *", name);
    g_assert_cmpuint(count_lines(recovered), ==, 1);
    start_log("*:0");
}

static void each_element_has_a_category_and_none_logs_a_key(void)
{
    static const char *const names[] = { "mcfecsink",   "mcsrtpenc",   "rlcfecenc",
                                         "blockfecenc", "mbmslosssim", "mcfecsrc",
                                         "blockfecdec", "rlcfecdec",   "mcsrtpdec" };

    if (!have_element("mcsrtpenc"))
        return;
    start_log("*:6");

    g_autoptr(Pipeline) p = launch(
        NULL, "audiotestsrc is-live=true samplesperbuffer=80 ! mulawenc ! rtppcmupay ! "
              "mcfecsink name=sink channel=vehicular-1 mcfecsrc name=src ! fakesink async=false");
    g_autofree char *sdp = g_strdup_printf(
        "v=0\nc=IN IP4 127.0.0.1\na=group:FEC-FR S R1\na=group:FEC-FR S R2\n"
        "m=audio %u RTP/SAVP 0\na=fec-source-flow: id=0\na=mid:S\n"
        "a=crypto:1 AEAD_AES_128_GCM inline:AAECAwQFBgcICQoLDA0ODxAREhMUFRYXGBkaGw==\n"
        "m=application %u UDP/FEC\na=fec-repair-flow: encoding-id=10; fssi=E:120\na=mid:R1\n"
        "m=application %u UDP/FEC\na=fec-repair-flow: encoding-id=8; "
        "fssi=E:1400,S:0,m:8\na=mid:R2\n",
        free_port(), free_port(), free_port());

    g_object_set(launch_child(p, "sink"), "sdp", sdp, NULL);
    g_object_set(launch_child(p, "src"), "sdp", sdp, NULL);
    gst_element_set_state(p, GST_STATE_PLAYING);
    for (int waits = 0; launch_stat(p, "src", "srtp-passed") < 5; waits++, g_usleep(10000))
        g_assert_cmpint(waits, <, 3000);
    gst_element_set_state(p, GST_STATE_NULL);
    gst_debug_set_threshold_from_string("*:0", TRUE);
    for (gsize i = 0; i < G_N_ELEMENTS(names); i++) {
        g_autofree char *pattern = g_strconcat(names[i], " *", NULL);

        g_assert_cmpuint(count_lines(pattern), >, 0);
    }
    g_assert_true(!strstr(lines->str, "AAECAwQF") && !strstr(lines->str, "0405060708"));
}

int main(int argc, char **argv)
{
    G_GNUC_UNUSED g_autoptr(GString) kept = lines = g_string_new("");

    rig_init(&argc, &argv);
    /* The macros of these names are not ISO C. */
    (gst_debug_remove_log_function)(gst_debug_log_default);
    (gst_debug_add_log_function)(keep_line, NULL, NULL);
    ADD_SCHEME_TEST(losses_are_at_debug_and_packets_at_log);
    ADD_ANY_FRAMING_TEST(both_ends_give_a_packet_one_name);
    ADD_TEST(each_element_has_a_category_and_none_logs_a_key);
    return rig_run();
}
