/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Changes states, properties and pads from threads of their own while packets flow. The checks here
 * catch a hang or an error; ThreadSanitizer and ASan catch the rest. */
#include "common/pipeline/launch.h"
#include "rig.h"

#define KEY "000102030405060708090a0b0c0d0e0f101112131415161718191a1b"

enum {
    ROUNDS = 40
};

typedef struct Storm {
    GstElement *pipeline;
    gint delivered, calm;
} Storm;

static GstElement *child(const Storm *s, const char *name)
{
    return launch_child(s->pipeline, name);
}

static void on_packet(G_GNUC_UNUSED GstBuffer **buffer, gpointer storm)
{
    g_atomic_int_inc(&((Storm *)storm)->delivered);
}

static void await_packets(Storm *s)
{
    const gint goal = g_atomic_int_get(&s->delivered) + 10;

    for (int waits = 0; g_atomic_int_get(&s->delivered) < goal; waits++) {
        g_assert_cmpint(waits, <, 30000);
        g_usleep(1000);
    }
}

static gpointer change_properties(gpointer data)
{
    static const char *const names[] = { "lock", "enc", "air", "dec", "unlock" };
    Storm *s = data;

    for (guint n = 0; !g_atomic_int_get(&s->calm); n++, g_usleep(1000)) {
        g_autofree char *mki = g_strdup_printf("%02x", n / 50 % 2);

        g_object_set(child(s, "enc"), "code-rate", 0.4 + 0.1 * (n % 4), "latency", 30 + n % 20,
                     "enabled", n % 16 != 0, "max-bitrate", n % 3 * 4000000, NULL);
        g_object_set(child(s, "air"), "seed", n / 20, NULL);
        g_object_set(child(s, "dec"), "ordered", n / 40 % 2, NULL);
        g_object_set(child(s, "unlock"), "key", KEY, "mki", mki, NULL);
        g_object_set(child(s, "lock"), "key", KEY, "mki", mki, NULL);
        for (gsize i = 0; i < G_N_ELEMENTS(names); i++) {
            g_autoptr(GstStructure) stats = NULL;

            g_object_get(child(s, names[i]), "stats", &stats, NULL);
        }
    }
    return NULL;
}

/* A bin may change its children's states in the wrong order if their links change meanwhile. */
static void set_linked(Storm *s, gboolean linked)
{
    static const char *const chain[] = { "enc", "air", "dec" };

    GST_STATE_LOCK(s->pipeline);
    for (gsize i = 1; i < G_N_ELEMENTS(chain); i++) {
        GstElement *from = child(s, chain[i - 1]), *to = child(s, chain[i]);

        if (linked)
            gst_element_link_pads(from, "src_7", to, "sink_7");
        else
            gst_element_unlink_pads(from, "src_7", to, "sink_7");
    }
    GST_STATE_UNLOCK(s->pipeline);
}

/* A second flow comes and goes, and so does a second repair pad. */
static gpointer change_pads(gpointer data)
{
    static const char *const pads[][2] = {
        { "dec", "sink_7" }, { "dec", "fec_%u" }, { "air", "sink_7" }, { "enc", "sink_7" }
    };
    Storm *s = data;
    GstSegment segment;

    gst_segment_init(&segment, GST_FORMAT_TIME);
    while (!g_atomic_int_get(&s->calm)) {
        GstPad *requested[G_N_ELEMENTS(pads)];

        for (gsize i = 0; i < G_N_ELEMENTS(pads); i++)
            requested[i] = gst_element_request_pad_simple(child(s, pads[i][0]), pads[i][1]);
        set_linked(s, TRUE);

        GstPad *head = requested[G_N_ELEMENTS(pads) - 1];
        /* As a streaming thread would, so that no restart comes between events and packets. */
        GST_PAD_STREAM_LOCK(head);
        gboolean flows = gst_pad_send_event(head, gst_event_new_stream_start("extra")) &&
                         gst_pad_send_event(head, gst_event_new_segment(&segment));
        for (guint n = 0; flows && n < 5; n++, g_usleep(500))
            flows = gst_pad_chain(head, packet_new(n, GST_CLOCK_TIME_NONE)) != GST_FLOW_FLUSHING;
        GST_PAD_STREAM_UNLOCK(head);
        set_linked(s, FALSE);
        for (gsize i = 0; i < G_N_ELEMENTS(pads); i++) {
            gst_element_release_request_pad(child(s, pads[i][0]), requested[i]);
            gst_object_unref(requested[i]);
        }
    }
    return NULL;
}

static void change_states(Storm *s)
{
    static const GstState detours[] = { GST_STATE_PAUSED, GST_STATE_READY, GST_STATE_PAUSED,
                                        GST_STATE_NULL };

    for (int n = 0; n < ROUNDS; n++) {
        g_assert_true(gst_element_set_state(s->pipeline, GST_STATE_PLAYING));
        await_packets(s);
        if (n % 5 == 0) {
            gst_element_seek_simple(s->pipeline, GST_FORMAT_TIME, GST_SEEK_FLAG_FLUSH, 0);
            /* Stock elements report an error if they are stopped as the new segment passes. */
            await_packets(s);
        }
        g_assert_true(gst_element_set_state(s->pipeline, detours[n % G_N_ELEMENTS(detours)]));
    }
}

/* identity makes it live. A live GstBaseSrc may stop for good if it is paused and played at once.
 */
static void everything_may_change_while_packets_flow(const test_scheme *scheme)
{
    if (!have_element("mcsrtpenc"))
        return;
    for (int live = 0; live <= 1; live++) {
        g_autoptr(Pipeline) pipeline = launch(
            NULL,
            "audiotestsrc samplesperbuffer=44 ! identity sync=%d ! audio/x-raw,format=S16LE "
            "! audioconvert ! rtpL16pay ! mcsrtpenc name=lock key=" KEY " ! %s name=enc "
            "! mbmslosssim name=air channel=vehicular-10 ! queue max-size-buffers=20 ! %s name=dec "
            "latency=50 "
            "! mcsrtpdec name=unlock key=" KEY " ! fakesink async=false "
            "enc.fec_0 ! air.sink_1 air.src_1 ! queue max-size-buffers=20 ! dec.fec_0",
            live, scheme->encoder, scheme->decoder);
        Storm s = { .pipeline = pipeline };

        fail_on_error(pipeline);
        launch_watch(pipeline, "dec", "src", on_packet, &s);

        GThread *properties = g_thread_new("properties", change_properties, &s);
        GThread *pads = g_thread_new("pads", change_pads, &s);
        change_states(&s);
        g_atomic_int_set(&s.calm, TRUE);
        g_thread_join(properties);
        g_thread_join(pads);
    }
}

int main(int argc, char **argv)
{
    rig_init(&argc, &argv);
    ADD_SCHEME_TEST(everything_may_change_while_packets_flow);
    return rig_run();
}
