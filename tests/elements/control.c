/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* What an application may do to a running element: set its properties, and link, stop or release
 * its pads. */
#include "common/pipeline/launch.h"
#include "rig.h"

#define KEY "000102030405060708090a0b0c0d0e0f101112131415161718191a1b"
#define ENCODER(properties, live) g_autoptr(Unit) enc = unit_new(scheme->encoder, properties, live)
#define DECODER(properties, live) g_autoptr(Unit) dec = unit_new(scheme->decoder, properties, live)

static GstPadProbeReturn forbid_thread(G_GNUC_UNUSED GstPad *pad,
                                       G_GNUC_UNUSED GstPadProbeInfo *info, gpointer thread)
{
    g_assert_true(g_thread_self() != thread);
    return GST_PAD_PROBE_OK;
}

static gulong forbid_pushes_from_here(const GstHarness *h)
{
    return gst_pad_add_probe(h->sinkpad, GST_PAD_PROBE_TYPE_DATA_DOWNSTREAM, forbid_thread,
                             g_thread_self(), NULL);
}

static void a_setter_leaves_held_packets_to_the_stream(const test_scheme *scheme)
{
    ENCODER("enabled=false", FALSE);
    DECODER("ordered=true", FALSE);

    push_packets(enc->flow, 0, 10);
    relay(enc, dec, 0, 1);
    g_assert_cmpuint(gst_harness_buffers_received(dec->flow), ==, 0);

    const gulong probe = forbid_pushes_from_here(dec->flow);
    g_object_set(dec->element, "latency", 100, "ordered", FALSE, NULL);
    gst_pad_remove_probe(dec->flow->sinkpad, probe);
    push_packets(enc->flow, 10, 12);
    relay(enc, dec, 0, 0);
    assert_packets(dec->flow, 1, 12, TRUE);
}

static void releasing_the_repair_pad_lets_eos_go_in_another_thread(const test_scheme *scheme)
{
    DECODER("latency=60000", FALSE);
    g_autoptr(GstPad) repair = gst_pad_get_peer(dec->repair->srcpad);

    g_assert_true(gst_harness_push_event(dec->flow, gst_event_new_eos()));
    forbid_pushes_from_here(dec->flow);
    gst_element_release_request_pad(dec->element, repair);
    await_event(dec->flow, GST_EVENT_EOS);
}

/* A value near the present one, which most settings can work with. */
static void vary(GParamSpec *spec, GValue *value)
{
    if (G_IS_PARAM_SPEC_BOOLEAN(spec)) {
        g_value_set_boolean(value, !g_value_get_boolean(value));
    } else if (G_IS_PARAM_SPEC_UINT(spec)) {
        const guint now = g_value_get_uint(value);

        g_value_set_uint(value, now ? now - 1 : MIN(G_PARAM_SPEC_UINT(spec)->maximum, 100));
    } else if (G_IS_PARAM_SPEC_DOUBLE(spec)) {
        g_value_set_double(value, 0.25 + g_value_get_double(value) / 2);
    } else if (G_IS_PARAM_SPEC_ENUM(spec)) {
        const GEnumClass *all = G_PARAM_SPEC_ENUM(spec)->enum_class;

        g_value_set_enum(value, all->values[all->values[0].value == g_value_get_enum(value)].value);
    }
}

/* Sets each to another value, which must read back, and then to the one that it had. */
static void set_every_property(GstElement *element)
{
    guint count;
    g_autofree GParamSpec **specs =
        g_object_class_list_properties(G_OBJECT_GET_CLASS(element), &count);

    for (guint i = 0; i < count; i++) {
        GParamSpec *spec = g_param_spec_get_redirect_target(specs[i]);
        g_auto(GValue) was = G_VALUE_INIT, other = G_VALUE_INIT, read = G_VALUE_INIT;

        spec = spec ? spec : specs[i];
        if (g_type_is_a(GST_TYPE_BIN, spec->owner_type) || !(spec->flags & G_PARAM_WRITABLE))
            continue;
        if (!(spec->flags & G_PARAM_READABLE)) {
            g_object_set(element, spec->name, g_str_equal(spec->name, "key") ? KEY : NULL, NULL);
            continue;
        }
        g_object_get_property(G_OBJECT(element), spec->name, &was);
        /* With no file, this would take the SDP away. */
        if (g_str_equal(spec->name, "location") && GST_STATE(element) == GST_STATE_NULL)
            continue;
        g_value_copy(&was, g_value_init(&other, spec->value_type));
        /* A packet that came meanwhile would find Reed-Solomon with no trailers, which is an error.
         */
        if (!g_str_equal(spec->name, "framing") || GST_STATE(element) < GST_STATE_PAUSED)
            vary(spec, &other);
        /* A cipher that does not fit the key is an error, so the two must change together. */
        if (g_str_equal(spec->name, "cipher"))
            g_object_freeze_notify(G_OBJECT(element));
        g_object_set_property(G_OBJECT(element), spec->name, &other);
        g_object_get_property(G_OBJECT(element), spec->name, &read);
        g_assert_cmpint(g_param_values_cmp(spec, &other, &read), ==, 0);
        g_object_set_property(G_OBJECT(element), spec->name, &was);
        if (g_str_equal(spec->name, "cipher"))
            g_object_thaw_notify(G_OBJECT(element));
    }
}

typedef struct Bench {
    GstElement *pipeline;
    gint packets;
} Bench;

static void set_all(const Bench *b)
{
    static const char *const names[] = { "lock", "enc", "air", "dec", "unlock", "sink", "src" };

    for (gsize i = 0; i < G_N_ELEMENTS(names); i++) {
        g_autoptr(GstElement) element = gst_bin_get_by_name(GST_BIN(b->pipeline), names[i]);

        if (element)
            set_every_property(element);
    }
}

static void on_packet(G_GNUC_UNUSED GstBuffer **buffer, gpointer bench)
{
    g_atomic_int_inc(&((Bench *)bench)->packets);
}

static void set_all_now_and_then(G_GNUC_UNUSED GstBuffer **buffer, gpointer bench)
{
    if (g_atomic_int_get(&((Bench *)bench)->packets) % 64 == 1)
        set_all(bench);
}

static void await_packets(Bench *b, gint count)
{
    const gint goal = g_atomic_int_get(&b->packets) + count;

    for (int waits = 0; g_atomic_int_get(&b->packets) < goal; waits++) {
        g_assert_cmpint(waits, <, 30000);
        g_usleep(1000);
    }
}

/* In PAUSED the sink blocks the stream, and an ordered decoder holds packets behind it. */
static void set_all_in_every_state(GstElement *pipeline, const char *watched)
{
    static const GstState states[] = { GST_STATE_NULL,    GST_STATE_READY,  GST_STATE_PAUSED,
                                       GST_STATE_PLAYING, GST_STATE_PAUSED, GST_STATE_PLAYING,
                                       GST_STATE_READY };
    Bench b = { pipeline, 0 };

    fail_on_error(pipeline);
    launch_watch(pipeline, watched, "src", on_packet, &b);
    for (gsize i = 0; i < G_N_ELEMENTS(states); i++) {
        g_assert_true(gst_element_set_state(pipeline, states[i]));
        g_assert_true(gst_element_get_state(pipeline, NULL, NULL, 30 * GST_SECOND));
        set_all(&b);
        if (states[i] == GST_STATE_PLAYING)
            await_packets(&b, 100);
    }
    launch_watch(pipeline, watched, "src", set_all_now_and_then, &b);
    gst_element_set_state(pipeline, GST_STATE_PLAYING);
    await_packets(&b, 200);
    gst_element_set_state(pipeline, GST_STATE_NULL);
}

#define TONE "audiotestsrc samplesperbuffer=44 ! audioconvert ! rtpL16pay"

static void every_property_may_be_set_in_every_state_and_from_a_probe(const test_scheme *scheme)
{
    g_autoptr(Pipeline) p =
        launch(NULL,
               TONE " ! %s name=enc ! mbmslosssim name=air channel=vehicular-10 ! %s name=dec "
                    "ordered=true ! fakesink enc.fec_0 ! air.sink_1 air.src_1 ! dec.fec_0",
               scheme->encoder, scheme->decoder);

    set_all_in_every_state(p, "dec");
}

static void so_may_those_of_srtp(void)
{
    if (!have_element("mcsrtpenc"))
        return;

    g_autoptr(Pipeline) p = launch(NULL, TONE " ! mcsrtpenc name=lock key=" KEY
                                              " ! mcsrtpdec name=unlock key=" KEY " ! fakesink");
    set_all_in_every_state(p, "unlock");
}

static void so_may_those_of_the_bins(void)
{
    g_autoptr(Pipeline) p = launch(
        NULL, "audiotestsrc is-live=true samplesperbuffer=8 ! mulawenc ! rtppcmupay ! mcfecsink "
              "name=sink mcfecsrc name=src ! identity name=end ! fakesink async=false");
    g_autofree char *sdp =
        g_strdup_printf("v=0\nc=IN IP4 127.0.0.1\nm=audio %u RTP/AVP 0\na=fec-source-flow: id=0\n"
                        "m=application %u UDP/FEC\na=fec-repair-flow: encoding-id=10; fssi=E:120\n"
                        "a=repair-window:50ms\n",
                        free_port(), free_port());

    g_object_set(launch_child(p, "sink"), "sdp", sdp, NULL);
    g_object_set(launch_child(p, "src"), "sdp", sdp, NULL);
    set_all_in_every_state(p, "end");
}

/* Each is fed by a thread of its own, through a tee that puts up with the loss. */
static GstPadProbeReturn release_at_eos(GstPad *pad, GstPadProbeInfo *info, gpointer element)
{
    if (GST_EVENT_TYPE(info->data) != GST_EVENT_EOS)
        return GST_PAD_PROBE_OK;

    g_autoptr(GstPad) sink = gst_element_get_static_pad(element, "sink_1");
    gst_pad_remove_probe(pad, info->id);
    gst_element_release_request_pad(element, sink);
    return GST_PAD_PROBE_DROP;
}

static void a_pad_may_be_released_from_its_own_thread(const test_scheme *scheme)
{
    g_autoptr(Unit) enc = unit_new(scheme->encoder, "", FALSE);
    g_autoptr(GstPad) sink = gst_element_request_pad_simple(enc->element, "sink_1");
    g_autoptr(GstPad) src = gst_element_get_static_pad(enc->element, "src_1");

    gst_pad_add_probe(src, GST_PAD_PROBE_TYPE_EVENT_DOWNSTREAM, release_at_eos, enc->element, NULL);
    gst_pad_send_event(sink, gst_event_new_stream_start("flow"));
    gst_pad_send_event(sink, gst_event_new_eos());
    g_assert_null(GST_PAD_PARENT(sink));
}

static void a_linked_pad_may_be_released_while_data_flows(void)
{
    static const char *const pads[][2] = {
        { "dec", "sink_1" }, { "dec", "fec_0" }, { "air", "sink_1" }, { "enc", "sink_1" }
    };

    for (gsize first = 0; first < G_N_ELEMENTS(pads); first++) {
        g_autoptr(Pipeline) p = launch(
            NULL,
            TONE " ! rlcfecenc name=enc ! mbmslosssim name=air channel=vehicular-10 ! queue ! "
                 "rlcfecdec name=dec "
                 "latency=50 ordered=true ! fakesink async=false " TONE
                 " ! tee allow-not-linked=true ! enc.sink_1 enc.src_1 ! tee allow-not-linked=true "
                 "! air.sink_1 air.src_1 ! queue leaky=downstream ! tee allow-not-linked=true ! "
                 "dec.sink_1 dec.src_1 ! fakesink async=false "
                 "enc.fec_0 ! queue leaky=downstream ! tee allow-not-linked=true ! dec.fec_0");
        Bench b = { p, 0 };

        fail_on_error(p);
        launch_watch(p, "dec", "src", on_packet, &b);
        gst_element_set_state(p, GST_STATE_PLAYING);
        for (gsize i = 0; i < G_N_ELEMENTS(pads); i++) {
            const char *const *names = pads[(first + i) % G_N_ELEMENTS(pads)];
            GstElement *element = launch_child(p, names[0]);
            g_autoptr(GstPad) pad = gst_element_get_static_pad(element, names[1]);

            await_packets(&b, 300);
            g_assert_true(gst_pad_is_linked(pad));
            gst_element_release_request_pad(element, pad);
        }
        await_packets(&b, 1000);
        gst_element_set_state(p, GST_STATE_NULL);
    }
}

static GstFlowReturn refuse(G_GNUC_UNUSED GstPad *pad, G_GNUC_UNUSED GstObject *parent,
                            GstBuffer *buffer)
{
    gst_buffer_unref(buffer);
    return GST_FLOW_EOS;
}

static void a_flow_gets_the_result_of_its_own_pad(const test_scheme *scheme)
{
    ENCODER("", FALSE);

    gst_pad_set_active(enc->repair->sinkpad, FALSE);
    push_packets(enc->flow, 0, 100);
    gst_pad_set_active(enc->repair->sinkpad, TRUE);
    gst_pad_set_chain_function(enc->flow->sinkpad, refuse);
    g_assert_cmpint(gst_harness_push(enc->flow, packet_new(100, GST_SECOND)), ==, GST_FLOW_EOS);
}

static void repair_has_whichever_of_its_caps_it_was_linked_by(const test_scheme *scheme)
{
    static const char *const cases[][2] = {
        { "ANY", "application/x-fec-repair" },
        { "application/x-rtp", "application/x-rtp" },
        { "application/x-rtp,payload=[100,110]", "application/x-rtp, payload=(int)100" },
    };

    for (gsize i = 0; i < G_N_ELEMENTS(cases); i++) {
        g_autoptr(Pipeline) p =
            launch(NULL,
                   "audiotestsrc num-buffers=50 samplesperbuffer=400 ! %s name=enc ! fakesink "
                   "async=false enc.fec_0 ! capsfilter caps=\"%s\" ! fakesink name=end async=false",
                   scheme->encoder, cases[i][0]);
        g_autoptr(GstBus) bus = gst_element_get_bus(p);

        fail_on_error(p);
        gst_element_set_state(p, GST_STATE_PLAYING);
        gst_message_unref(gst_bus_timed_pop_filtered(bus, 30 * GST_SECOND, GST_MESSAGE_EOS));

        g_autoptr(GstCaps) caps = gst_pad_get_current_caps(launch_child(p, "end")->sinkpads->data);
        g_autofree char *text = gst_caps_to_string(caps);
        g_assert_cmpstr(text, ==, cases[i][1]);
    }
}

int main(int argc, char **argv)
{
    rig_init(&argc, &argv);
    ADD_SCHEME_TEST(a_setter_leaves_held_packets_to_the_stream);
    ADD_SCHEME_TEST(releasing_the_repair_pad_lets_eos_go_in_another_thread);
    ADD_SCHEME_TEST(every_property_may_be_set_in_every_state_and_from_a_probe);
    ADD_TEST(so_may_those_of_srtp);
    ADD_TEST(so_may_those_of_the_bins);
    ADD_SCHEME_TEST(a_pad_may_be_released_from_its_own_thread);
    ADD_TEST(a_linked_pad_may_be_released_while_data_flows);
    ADD_SCHEME_TEST(a_flow_gets_the_result_of_its_own_pad);
    ADD_SCHEME_TEST(repair_has_whichever_of_its_caps_it_was_linked_by);
    return rig_run();
}
