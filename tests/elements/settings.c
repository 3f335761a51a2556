/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The properties of the encoders and decoders, and that the library is what they set and show. */
#include "rig.h"

#include <mcfec/sender.h>
#include <string.h>

static const char *const elements[] = { "rlcfecenc", "rlcfecdec", "blockfecenc", "blockfecdec" };

static void make_other_value(GParamSpec *spec, GValue *value)
{
    g_value_copy(g_param_spec_get_default_value(spec), value);
    if (G_VALUE_HOLDS_BOOLEAN(value))
        g_value_set_boolean(value, !g_value_get_boolean(value));
    else if (G_VALUE_HOLDS_DOUBLE(value))
        g_value_set_double(value, 0.77);
    else if (G_VALUE_HOLDS_UINT(value))
        g_value_set_uint(value, MIN(G_PARAM_SPEC_UINT(spec)->maximum - 1, 76));
    else
        for (const GEnumValue *v = G_PARAM_SPEC_ENUM(spec)->enum_class->values; v->value_name; v++)
            if (v->value != G_PARAM_SPEC_ENUM(spec)->default_value)
                g_value_set_enum(value, v->value);
}

static void assert_property(GstElement *element, GParamSpec *spec, const GValue *expected)
{
    g_auto(GValue) found = G_VALUE_INIT;

    g_object_get_property(G_OBJECT(element), spec->name, &found);
    if (g_param_values_cmp(spec, &found, expected))
        g_error("%s of %s is %s", spec->name, GST_OBJECT_NAME(element),
                gst_value_serialize(&found));
}

static void each_property_has_its_default_and_reads_back(void)
{
    for (gsize e = 0; e < G_N_ELEMENTS(elements); e++) {
        g_autoptr(GstElement) model = gst_element_factory_make(elements[e], NULL);
        guint count;
        g_autofree GParamSpec **specs =
            g_object_class_list_properties(G_OBJECT_GET_CLASS(model), &count);

        for (guint i = 0; i < count; i++) {
            if (specs[i]->owner_type == GST_TYPE_OBJECT || !(specs[i]->flags & G_PARAM_WRITABLE))
                continue;

            g_autoptr(GstElement) element = gst_element_factory_make(elements[e], NULL);
            g_auto(GValue) other = G_VALUE_INIT;

            /* It reads as the size in use. */
            if (strcmp(specs[i]->name, "symbol-size") != 0)
                assert_property(element, specs[i], g_param_spec_get_default_value(specs[i]));
            make_other_value(specs[i], g_value_init(&other, specs[i]->value_type));
            g_object_set_property(G_OBJECT(element), specs[i]->name, &other);
            assert_property(element, specs[i], &other);
        }
    }
}

static void assert_same_repair(Unit *enc, mcfec_sender *sender, gint64 until_ns, guint64 *bytes)
{
    for (mcfec_packet p; mcfec_sender_pull(sender, until_ns, &p); *bytes += p.bytes) {
        g_autoptr(GstBuffer) repair = gst_harness_try_pull(enc->repair);

        g_assert_nonnull(repair);
        g_assert_cmpint(repair->pts, ==, p.time_ns);
        g_assert_cmpint(repair->dts, ==, p.time_ns);
        g_assert_cmpuint(gst_buffer_get_size(repair), ==, p.bytes);
        g_assert_cmpint(gst_buffer_memcmp(repair, 0, p.data, p.bytes), ==, 0);
    }
}

static void assert_sends_as_library(const char *description, const mcfec_sender_config *config)
{
    g_autoptr(Unit) enc = unit_new(description, "", FALSE);
    mcfec_sender *sender = mcfec_sender_new(config);
    guint64 bytes = 0, repair_bytes = 0;

    for (guint n = 0; n < 150; n++) {
        g_autoptr(GstBuffer) packet = packet_new(n, 10 * MS * n);
        guint8 data[1000], trailer[MCFEC_MAX_TRAILER_BYTES];
        const gsize size = gst_buffer_extract(packet, 0, data, sizeof(data));

        gst_harness_push(enc->flow, gst_buffer_ref(packet));
        assert_same_repair(enc, sender, (gint64)packet->pts, &repair_bytes);
        mcfec_sender_push(sender, 0, data, size, (gint64)packet->pts, trailer);
        assert_same_repair(enc, sender, (gint64)packet->pts, &repair_bytes);
        g_assert_cmpuint(gst_harness_buffers_in_queue(enc->repair), ==, 0);
        bytes += size;
    }
    g_assert_cmpuint(repair_bytes, >, 0);
    g_assert_cmpuint(stat_of(enc->element, "bytes"), ==, bytes);
    g_assert_cmpuint(stat_of(enc->element, "repair-bytes"), ==, repair_bytes);
    g_assert_cmpuint(stat_of(enc->element, "repair-packets"), ==,
                     gst_harness_buffers_received(enc->repair));
    mcfec_sender_free(sender);
}

static void an_rlc_encoder_sends_what_the_library_does(void)
{
    mcfec_sender_config config;

    mcfec_sender_config_init(&config, MCFEC_RLC_GF2);
    config.auto_density = true;
    config.symbol_bytes = 0;
    assert_sends_as_library("rlcfecenc field=gf2", &config);
    config.auto_density = false;
    config.density = 3;
    config.window_symbols = 50;
    config.bearer_bitrate = 700000;
    config.pdu_bytes = 498;
    config.mtu_bytes = 400;
    assert_sends_as_library(
        "rlcfecenc density=3 field=gf2 window=50 bearer-bitrate=700000 pdu-size=498 mtu=400",
        &config);
}

static void a_block_encoder_sends_what_the_library_does(void)
{
    mcfec_sender_config config;

    mcfec_sender_config_init(&config, MCFEC_RAPTOR);
    config.symbol_bytes = 100;
    config.block_mode = MCFEC_BLOCK_BEGINNING;
    config.msp_ns = 40 * MCFEC_MS;
    config.repair_bitrate = 200000;
    config.repair_bitrate_is_net = true;
    assert_sends_as_library("blockfecenc scheme=raptor symbol-size=100 mode=beginning msp=40 "
                            "repair-bitrate=200000 repair-bitrate-is-net=true",
                            &config);
}

/* Makes each count of a decoder other than 0, as far as one stream can. */
static void send_trouble(Unit *enc, Unit *dec, guint first)
{
    push_packets(enc->flow, first, first + 100);

    g_autoptr(GstBuffer) overtaken = gst_harness_pull(enc->flow);
    g_autoptr(GstBuffer) twice = gst_harness_pull(enc->flow);
    gst_harness_push(dec->flow, gst_buffer_ref(twice));
    gst_harness_push(dec->flow, gst_buffer_ref(twice));
    gst_harness_push(dec->flow, gst_buffer_ref(overtaken));
    gst_harness_push(dec->repair, gst_buffer_new());
    relay(enc, dec, first + 30, first + 32);
}

static void a_new_setting_keeps_the_counts(const test_scheme *scheme)
{
    static const char *const settings[][2] = {
        { "latency", "470" },        { "symbol-size", "1400" }, { "ordered", "true" },
        { "pass-doubtful", "true" }, { "framing", "rtp" },
    };
    static const char *const counts[] = { "received", "recovered", "repaired",      "duplicate",
                                          "invalid",  "restarts",  "repair-packets" };

    for (gsize i = 0; i < G_N_ELEMENTS(settings); i++) {
        g_autoptr(Unit) dec = unit_new(scheme->decoder, "", FALSE);
        guint64 before[G_N_ELEMENTS(counts)];

        for (guint first = 0; first <= 300; first += 300) {
            g_autoptr(Unit) enc = unit_new(scheme->encoder, "", FALSE);

            send_trouble(enc, dec, first);
        }
        for (gsize c = 0; c < G_N_ELEMENTS(counts); c++)
            g_assert_cmpuint(before[c] = stat_of(dec->element, counts[c]), >, 0);
        gst_util_set_object_arg(G_OBJECT(dec->element), settings[i][0], settings[i][1]);
        gst_harness_push_event(dec->flow, gst_event_new_gap(4 * GST_SECOND, MS));
        for (gsize c = 0; c < G_N_ELEMENTS(counts); c++)
            g_assert_cmpuint(stat_of(dec->element, counts[c]), ==, before[c]);
    }
}

/* A receiver that goes on knows a packet again, and a new one does not. */
static void only_a_setting_that_changes_makes_a_new_receiver(void)
{
    static const char *const settings[][3] = {
        { "latency", "480", "470" },          { "symbol-size", "0", "100" },
        { "ordered", "false", "true" },       { "field", "gf256", "gf2" },
        { "pass-doubtful", "false", "true" }, { "framing", "trailer", "rtp" },
    };

    for (gsize i = 0; i < 2 * G_N_ELEMENTS(settings); i++) {
        g_autoptr(Unit) enc = unit_new("rlcfecenc", "", FALSE);
        g_autoptr(Unit) dec = unit_new("rlcfecdec", "", FALSE);
        g_autoptr(GstBuffer) packet = gst_harness_push_and_pull(enc->flow, packet_new(0, 0));

        gst_harness_push(dec->flow, gst_buffer_ref(packet));
        gst_util_set_object_arg(G_OBJECT(dec->element), settings[i / 2][0],
                                settings[i / 2][1 + i % 2]);
        gst_harness_push(dec->flow, gst_buffer_ref(packet));
        g_assert_cmpuint(stat_of(dec->element, "duplicate"), ==, !(i % 2));
    }
}

static gboolean assert_is_zero(GQuark field, const GValue *value, G_GNUC_UNUSED gpointer data)
{
    if (g_value_get_uint64(value) && strcmp(g_quark_to_string(field), "symbol-size") != 0)
        g_error("%s was kept", g_quark_to_string(field));
    return TRUE;
}

static void counts_start_over_with_the_element(const test_scheme *scheme)
{
    g_autoptr(Unit) enc = unit_new(scheme->encoder, "", FALSE);
    g_autoptr(Unit) dec = unit_new(scheme->decoder, "", FALSE);
    GstElement *const both[] = { enc->element, dec->element };

    gst_harness_push(enc->flow, gst_harness_create_buffer(enc->flow, MCFEC_MAX_PACKET_BYTES + 1));
    send_trouble(enc, dec, 0);
    for (gsize i = 0; i < G_N_ELEMENTS(both); i++) {
        g_autoptr(GstStructure) stats = NULL;

        gst_element_set_state(both[i], GST_STATE_READY);
        gst_element_set_state(both[i], GST_STATE_PLAYING);
        g_object_get(both[i], "stats", &stats, NULL);
        gst_structure_foreach(stats, assert_is_zero, NULL);
    }
}

static void a_decoder_shows_the_symbol_size_that_it_will_use(void)
{
    g_autoptr(Unit) dec = unit_new("rlcfecdec", "", FALSE);

    g_assert_cmpuint(stat_of(dec->element, "symbol-size"), ==, 120);
    g_object_set(dec->element, "symbol-size", 200, NULL);
    g_assert_cmpuint(stat_of(dec->element, "symbol-size"), ==, 200);
}

static void a_change_of_added_latency_is_announced(void)
{
    static const struct {
        const char *name, *value;
        gboolean is_announced;
    } steps[] = { { "latency", "300", FALSE },
                  { "ordered", "true", TRUE },
                  { "latency", "300", FALSE },
                  { "latency", "200", TRUE } };
    g_autoptr(Unit) dec = unit_new("rlcfecdec", "", TRUE);

    for (gsize i = 0; i < G_N_ELEMENTS(steps); i++) {
        gst_util_set_object_arg(G_OBJECT(dec->element), steps[i].name, steps[i].value);

        g_autoptr(GstMessage) message = gst_bus_pop_filtered(dec->bus, GST_MESSAGE_LATENCY);
        g_assert_cmpint(message != NULL, ==, steps[i].is_announced);
    }
}

static void a_bitrate_that_leaves_no_repair_gets_one_warning(const test_scheme *scheme)
{
    static const char *const cases[][2] = {
        { "max-bitrate=800", "It is in bit/s" },
        { "max-bitrate=20000", "No repair is sent: max-bitrate is 20000" },
        { "max-bitrate=20000 enabled=false", NULL },
        { "max-bitrate=2000000", NULL },
    };

    for (gsize i = 0; i < G_N_ELEMENTS(cases); i++) {
        g_autoptr(Unit) enc = unit_new(scheme->encoder, cases[i][0], FALSE);

        push_packets(enc->flow, 0, 1000);
        assert_warned(enc, cases[i][1]);
    }
}

static void repair_that_goes_nowhere_gets_one_warning(void)
{
    g_autoptr(Unit) enc = unit_new("rlcfecenc", "", FALSE);

    gst_pad_unlink(GST_PAD_PEER(enc->repair->sinkpad), enc->repair->sinkpad);
    push_packets(enc->flow, 0, 200);
    assert_warned(enc, "fec_0 is not linked");
}

static void repair_on_a_pad_for_source_packets_gets_one_warning(void)
{
    for (int has_other_repair = 0; has_other_repair < 2; has_other_repair++) {
        g_autoptr(Unit) dec = unit_new("rlcfecdec", "", FALSE);
        g_autoptr(Harness) second = unit_add_flow(dec, 1);

        if (!has_other_repair)
            g_clear_pointer(&dec->repair, gst_harness_teardown);
        gst_element_set_state(dec->element, GST_STATE_PLAYING);
        gst_harness_set_src_caps_str(second, "application/x-fec-repair");
        assert_warned(dec, has_other_repair ? NULL : "linked to sink_1");
    }
}

static void a_model_without_channel_custom_gets_one_warning(void)
{
    for (int is_custom = 0; is_custom < 2; is_custom++) {
        g_autoptr(Unit) air =
            unit_new("mbmslosssim p=0.05", is_custom ? "channel=custom" : "", FALSE);

        push_packets(air->flow, 0, 10);
        g_object_set(air->element, "seed", 5, NULL);
        push_packets(air->flow, 10, 20);
        assert_warned(air, is_custom ? NULL : "Set channel=custom");
    }
}

int main(int argc, char **argv)
{
    rig_init(&argc, &argv);
    ADD_TEST(each_property_has_its_default_and_reads_back);
    ADD_TEST(an_rlc_encoder_sends_what_the_library_does);
    ADD_TEST(a_block_encoder_sends_what_the_library_does);
    add_scheme_test("rlc", "a_new_setting_keeps_the_counts", a_new_setting_keeps_the_counts);
    ADD_TEST(only_a_setting_that_changes_makes_a_new_receiver);
    ADD_SCHEME_TEST(counts_start_over_with_the_element);
    ADD_TEST(a_decoder_shows_the_symbol_size_that_it_will_use);
    ADD_TEST(a_change_of_added_latency_is_announced);
    ADD_SCHEME_TEST(a_bitrate_that_leaves_no_repair_gets_one_warning);
    ADD_TEST(repair_that_goes_nowhere_gets_one_warning);
    ADD_TEST(repair_on_a_pad_for_source_packets_gets_one_warning);
    ADD_TEST(a_model_without_channel_custom_gets_one_warning);
    return rig_run();
}
