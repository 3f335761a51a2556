/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* mbmslosssim. The model itself is tested with the library. */
#include "rig.h"

#include <glib/gstdio.h>
#include <string.h>

#define ONE_PDU 470

static gboolean passes(GstHarness *h, gsize size, GstClockTime time)
{
    GstBuffer *buffer = gst_buffer_new_allocate(NULL, size, NULL);

    buffer->pts = time;
    g_assert_cmpint(gst_harness_push(h, buffer), ==, GST_FLOW_OK);

    g_autoptr(GstBuffer) out = gst_harness_try_pull(h);
    return out != NULL;
}

static void all_pads_fade_together(void)
{
    g_autoptr(Unit) sim = unit_new("mbmslosssim", "channel=custom p=0.1 q=0.3 loss-bad=1", FALSE);
    g_autoptr(Harness) other = unit_add_flow(sim, 1);

    for (guint step = 0; step < 2000; step++) {
        const gboolean passed = passes(sim->flow, 100, 10 * MS * step);

        g_assert_cmpint(passes(other, 1000, 10 * MS * step + MS), ==, passed);
    }
    g_assert_cmpfloat_with_epsilon((double)stat_of(sim->element, "dropped"), 1000, 200);
    g_assert_cmpuint(stat_of(sim->element, "dropped") + stat_of(sim->element, "passed"), ==, 4000);
}

static void the_seed_picks_the_fades(void)
{
    g_autoptr(Unit) busy = unit_new("mbmslosssim", "channel=pedestrian-20 seed=3", FALSE);
    g_autoptr(Unit) idle = unit_new("mbmslosssim", "channel=pedestrian-20 seed=3", FALSE);
    g_autoptr(Unit) other = unit_new("mbmslosssim", "channel=pedestrian-20 seed=4", FALSE);
    guint differences = 0;

    for (guint step = 0; step < 2000; step++) {
        const gboolean passed = passes(busy->flow, ONE_PDU, 10 * MS * step);

        passes(busy->flow, 1400, 10 * MS * step);
        g_assert_true(step % 9 || passes(idle->flow, 50, 10 * MS * step) == passed);
        differences += passes(other->flow, ONE_PDU, 10 * MS * step) != passed;
    }
    g_assert_cmpuint(differences, >, 300);
}

static void a_journey_goes_through_its_presets_and_loops(void)
{
    g_autoptr(Unit) tour =
        unit_new("mbmslosssim", "journey=\"Pedestrian-20 : 0.1 min; none:4s,\" seed=3", FALSE);
    g_autoptr(Unit) plain = unit_new("mbmslosssim", "channel=pedestrian-20 seed=3", FALSE);
    guint lost[2] = { 0 };

    for (guint step = 0; step < 2000; step++) {
        const gboolean passed = passes(tour->flow, ONE_PDU, 10 * MS * step);

        g_assert_true(step >= 600 || passed == passes(plain->flow, ONE_PDU, 10 * MS * step));
        g_assert_true(step % 1000 < 600 || passed);
        lost[step / 1000] += !passed;
    }
    g_assert_true(lost[0] > 50 && lost[1] > 50 && lost[0] != lost[1]);
}

static void the_bitrate_delays_and_overflow_is_counted_apart(void)
{
    g_autoptr(Unit) sim = unit_new("mbmslosssim", "bitrate=398400 queue-time=100", FALSE);

    for (guint n = 1; n <= 20; n++) {
        GstBuffer *in = gst_buffer_new_allocate(NULL, ONE_PDU, NULL);

        in->pts = 0;
        gst_harness_push(sim->flow, in);

        g_autoptr(GstBuffer) out = gst_harness_try_pull(sim->flow);
        g_assert_true(n <= 11 ? out->dts == 10 * MS * n : !out);
    }
    g_assert_cmpuint(stat_of(sim->element, "overflowed"), ==, 9);
    g_assert_cmpuint(stat_of(sim->element, "dropped"), ==, 0);
}

static void live_packets_leave_by_the_clock_and_eos_after_them(void)
{
    g_autoptr(Unit) sim = unit_new("mbmslosssim", "bitrate=398400", TRUE);

    g_assert_false(passes(sim->flow, ONE_PDU, 0));
    g_assert_false(passes(sim->flow, ONE_PDU, 0));
    gst_harness_push_event(sim->flow, gst_event_new_eos());
    for (guint n = 1; n <= 2; n++) {
        g_assert_false(has_event(sim->flow, GST_EVENT_EOS));
        g_assert_true(gst_harness_crank_single_clock_wait(sim->flow));
        gst_buffer_unref(gst_harness_pull(sim->flow));
        g_assert_cmpuint(gst_element_get_current_running_time(sim->element), ==, 10 * MS * n);
    }

    g_autoptr(GstEvent) event = gst_harness_pull_event(sim->flow);
    g_assert_cmpint(GST_EVENT_TYPE(event), ==, GST_EVENT_EOS);
}

static char *set_trace(Unit *sim, const char *text)
{
    char *path;

    g_close(g_file_open_tmp(NULL, &path, NULL), NULL);
    g_assert_true(g_file_set_contents(path, text, -1, NULL));
    g_object_set(sim->element, "trace", path, NULL);
    return path;
}

static void a_trace_is_replayed_in_a_loop(void)
{
    g_autoptr(Unit) sim = unit_new("mbmslosssim", "pdu-size=1500", FALSE);
    g_autofree char *path = set_trace(sim, "0\r\n1\r\n\r\n0\r\n");

    for (guint n = 0; n < 9; n++)
        g_assert_cmpint(passes(sim->flow, 1400, n * MS), ==, n % 3 != 1);
    g_unlink(path);
}

/* A PDU of 1,000 bytes each millisecond, of which the fifth is lost. */
static void a_trace_names_its_bearer_unless_the_properties_do(void)
{
    static const struct {
        const char *properties;
        guint lost_ms;
    } cases[] = { { "", 4 }, { "bitrate=16000000", 2 }, { "pdu-size=2000", 8 } };

    for (gsize i = 0; i < G_N_ELEMENTS(cases); i++) {
        g_autoptr(Unit) sim = unit_new("mbmslosssim", cases[i].properties, FALSE);
        g_autofree char *path = set_trace(sim, "\r\n# Bearer: bitrate=8000000, PDU-size=1000\r\n"
                                               "0 0 0 0 1 0 0 0 0 0 0 0 0 0 0 0 0 0 0 0 0 0");

        for (guint ms = 0; ms < 10; ms += 2)
            g_assert_cmpint(passes(sim->flow, 900, ms * MS), ==, ms != cases[i].lost_ms);
        g_unlink(path);
    }
}

static void a_scheduling_period_is_lost_whole(void)
{
    g_autoptr(Unit) sim = unit_new("mbmslosssim", "msp=40", FALSE);
    g_autoptr(Unit) fading = unit_new("mbmslosssim", "msp=40 channel=vehicular-20", FALSE);
    g_autofree char *path = set_trace(sim, "0 1 0");
    gboolean period_passed = TRUE;

    for (guint n = 0; n < 4000; n++) {
        const gboolean passed = passes(fading->flow, 1400, 10 * MS * n);

        g_assert_true(n % 4 == 0 || passed == period_passed);
        period_passed = passed;
        if (n % 7 < 2)
            g_assert_cmpint(passes(sim->flow, 1400, 10 * MS * n), ==, n / 4 % 3 != 1);
    }
    g_assert_cmpfloat_with_epsilon((double)stat_of(fading->element, "dropped"), 830, 150);
    g_unlink(path);
}

static void a_bad_trace_stops_the_start_and_says_why(void)
{
    g_autoptr(Unit) sim = unit_new("mbmslosssim", "", FALSE);
    g_autofree char *path = set_trace(sim, "0\n1\nlost\n");
    const char *const reasons[] = { "line 3", "No such file" };

    for (gsize i = 0; i < G_N_ELEMENTS(reasons); i++) {
        gst_element_set_state(sim->element, GST_STATE_READY);
        g_assert_cmpint(gst_element_set_state(sim->element, GST_STATE_PAUSED), ==,
                        GST_STATE_CHANGE_FAILURE);

        g_autofree char *error = unit_pop_message(sim, GST_MESSAGE_ERROR);
        g_assert_nonnull(strstr(error, path));
        g_assert_nonnull(strstr(error, reasons[i]));
        g_unlink(path);
    }
}

int main(int argc, char **argv)
{
    rig_init(&argc, &argv);
    ADD_TEST(all_pads_fade_together);
    ADD_TEST(the_seed_picks_the_fades);
    ADD_TEST(a_journey_goes_through_its_presets_and_loops);
    ADD_TEST(the_bitrate_delays_and_overflow_is_counted_apart);
    ADD_TEST(live_packets_leave_by_the_clock_and_eos_after_them);
    ADD_TEST(a_trace_is_replayed_in_a_loop);
    ADD_TEST(a_trace_names_its_bearer_unless_the_properties_do);
    ADD_TEST(a_scheduling_period_is_lost_whole);
    ADD_TEST(a_bad_trace_stops_the_start_and_says_why);
    return rig_run();
}
