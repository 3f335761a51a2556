/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Prints what programs can rely on in the library and the elements, a fact on each line. It uses
 * only what has been released, so that it also builds against the release. */
#include <gst/gst.h>
#include <mcfec/channel.h>
#include <mcfec/feedback.h>
#include <mcfec/receiver.h>
#include <mcfec/sender.h>

#define CONSTANT(name) g_print("constant %s %.17g\n", #name, (double)(name))
#define SIZE(type) g_print("layout %s has %zu bytes\n", #type, sizeof(type))
#define FIELD(type, name)                                                                   \
    g_print("layout %s.%s is at %zu, with %zu bytes\n", #type, #name, offsetof(type, name), \
            sizeof(((type *)0)->name))
#define SETTING(type, config, name) \
    (FIELD(type, name),             \
     g_print("default %s.%s of %d is %.17g\n", #type, #name, scheme, (double)(config).name))
/* It must link, and have this type. */
#define FUNCTION(result, name, ...)                  \
    g_print("function %s %s\n", #name,               \
            _Generic(&(name), result(*)(__VA_ARGS__) \
                     : "keeps its type", default     \
                     : "has another"))

static void print_constants(void)
{
    CONSTANT(MCFEC_MAX_TRACE_BYTES);
    CONSTANT(MCFEC_MS);
    CONSTANT(MCFEC_MAX_TIME_NS);
    CONSTANT(MCFEC_NEVER);
    CONSTANT(MCFEC_MAX_PACKET_BYTES);
    CONSTANT(MCFEC_MAX_TRAILER_BYTES);
    CONSTANT(MCFEC_MIN_SYMBOL_BYTES);
    CONSTANT(MCFEC_MAX_SYMBOL_BYTES);
    CONSTANT(MCFEC_MAX_WINDOW_SYMBOLS);
    CONSTANT(MCFEC_MAX_LATENCY_NS);
    CONSTANT(MCFEC_MAX_BITRATE);
    CONSTANT(MCFEC_MIN_CODE_RATE);
    CONSTANT(MCFEC_IP_UDP_BYTES);
    CONSTANT(MCFEC_PASSED);
    CONSTANT(MCFEC_LOST);
    CONSTANT(MCFEC_OVERFLOWED);
    CONSTANT(MCFEC_OK);
    CONSTANT(MCFEC_INVALID);
    CONSTANT(MCFEC_NO_MEMORY);
    CONSTANT(MCFEC_DUPLICATE);
    CONSTANT(MCFEC_LATE);
    CONSTANT(MCFEC_RLC_GF256);
    CONSTANT(MCFEC_RLC_GF16);
    CONSTANT(MCFEC_RLC_GF2);
    CONSTANT(MCFEC_REED_SOLOMON);
    CONSTANT(MCFEC_RAPTOR);
    CONSTANT(MCFEC_BLOCK_BEGINNING);
    CONSTANT(MCFEC_BLOCK_DURING);
    CONSTANT(MCFEC_RAPTORQ);
    CONSTANT(MCFEC_FRAMING_TRAILER);
    CONSTANT(MCFEC_FRAMING_RTP);
    CONSTANT(MCFEC_DEFAULT_KMAX(MCFEC_RAPTOR));
    CONSTANT(MCFEC_DEFAULT_KMAX(MCFEC_RAPTORQ));
    CONSTANT(MCFEC_REPAIR_CLOCK_RATE);
    CONSTANT(MCFEC_MAX_REPORT_BYTES);
    CONSTANT(MCFEC_SUMMARY_BYTES);
    CONSTANT(MCFEC_ABI_MAJOR);
}

static void print_functions(void)
{
    FUNCTION(const mcfec_markov *, mcfec_markov_preset, const char *);
    FUNCTION(void, mcfec_channel_config_init, mcfec_channel_config *);
    FUNCTION(mcfec_channel *, mcfec_channel_new, const mcfec_channel_config *);
    FUNCTION(void, mcfec_channel_free, mcfec_channel *);
    FUNCTION(mcfec_fate, mcfec_channel_send, mcfec_channel *, size_t, int64_t, int64_t *);
    FUNCTION(size_t, mcfec_trace_parse, uint8_t *, size_t, char *, size_t);
    FUNCTION(size_t, mcfec_trailer_bytes, mcfec_scheme);
    FUNCTION(const char *, mcfec_cpu_level, void);
    FUNCTION(void, mcfec_receiver_config_init, mcfec_receiver_config *, mcfec_scheme);
    FUNCTION(const char *, mcfec_receiver_config_check, const mcfec_receiver_config *);
    FUNCTION(mcfec_receiver *, mcfec_receiver_new, const mcfec_receiver_config *);
    FUNCTION(void, mcfec_receiver_free, mcfec_receiver *);
    FUNCTION(mcfec_status, mcfec_receiver_push_source, mcfec_receiver *, uint8_t, const uint8_t *,
             size_t, int64_t, void *);
    FUNCTION(mcfec_status, mcfec_receiver_push_repair, mcfec_receiver *, const uint8_t *, size_t,
             int64_t);
    FUNCTION(bool, mcfec_receiver_pull, mcfec_receiver *, int64_t, mcfec_packet *);
    FUNCTION(int64_t, mcfec_receiver_next_ns, const mcfec_receiver *);
    FUNCTION(void, mcfec_receiver_flush, mcfec_receiver *);
    FUNCTION(const mcfec_receiver_stats *, mcfec_receiver_get_stats, const mcfec_receiver *);
    FUNCTION(void, mcfec_sender_config_init, mcfec_sender_config *, mcfec_scheme);
    FUNCTION(const char *, mcfec_sender_config_check, const mcfec_sender_config *);
    FUNCTION(mcfec_sender *, mcfec_sender_new, const mcfec_sender_config *);
    FUNCTION(void, mcfec_sender_free, mcfec_sender *);
    FUNCTION(mcfec_status, mcfec_sender_configure, mcfec_sender *, const mcfec_sender_config *);
    FUNCTION(size_t, mcfec_sender_max_protected_bytes, const mcfec_sender *);
    FUNCTION(int, mcfec_sender_push, mcfec_sender *, uint8_t, const uint8_t *, size_t, int64_t,
             uint8_t *);
    FUNCTION(bool, mcfec_sender_pull, mcfec_sender *, int64_t, mcfec_packet *);
    FUNCTION(int64_t, mcfec_sender_next_ns, const mcfec_sender *);
    FUNCTION(void, mcfec_sender_flush, mcfec_sender *);
    FUNCTION(const char *, mcfec_version, void);
    FUNCTION(unsigned, mcfec_abi, void);
    FUNCTION(unsigned, mcfec_symbol_bytes_for, const mcfec_sender_config *, uint64_t, size_t);
    FUNCTION(const mcfec_sender_stats *, mcfec_sender_get_stats, const mcfec_sender *);
    FUNCTION(void, mcfec_receiver_set_logger, mcfec_receiver *, mcfec_logger *, void *);
    FUNCTION(void, mcfec_reporter_config_init, mcfec_reporter_config *);
    FUNCTION(mcfec_reporter *, mcfec_reporter_new, const mcfec_reporter_config *);
    FUNCTION(void, mcfec_reporter_free, mcfec_reporter *);
    FUNCTION(void, mcfec_reporter_note_arrival, mcfec_reporter *, const uint8_t *, size_t);
    FUNCTION(void, mcfec_reporter_note_played, mcfec_reporter *, const uint8_t *, size_t);
    FUNCTION(void, mcfec_reporter_push_rtcp, mcfec_reporter *, const uint8_t *, size_t);
    FUNCTION(size_t, mcfec_reporter_pull, mcfec_reporter *, uint32_t, int64_t, uint8_t *);
    FUNCTION(void, mcfec_controller_config_init, mcfec_controller_config *);
    FUNCTION(const char *, mcfec_controller_config_check, const mcfec_controller_config *);
    FUNCTION(mcfec_controller *, mcfec_controller_new, const mcfec_controller_config *);
    FUNCTION(void, mcfec_controller_free, mcfec_controller *);
    FUNCTION(void, mcfec_controller_note_sent, mcfec_controller *, const uint8_t *, size_t,
             int64_t);
    FUNCTION(void, mcfec_controller_push_rtcp, mcfec_controller *, const uint8_t *, size_t,
             const uint8_t *, size_t, int64_t);
    FUNCTION(void, mcfec_controller_steer, mcfec_controller *, int64_t, mcfec_sender_config *);
    FUNCTION(void, mcfec_controller_summarize, const mcfec_controller *, uint32_t, uint32_t,
             uint64_t, uint8_t *);
    FUNCTION(const mcfec_controller_stats *, mcfec_controller_get_stats, const mcfec_controller *);
}

static void print_structs(void)
{
    SIZE(mcfec_markov);
    FIELD(mcfec_markov, p);
    FIELD(mcfec_markov, q);
    FIELD(mcfec_markov, loss_good);
    FIELD(mcfec_markov, loss_bad);
    SIZE(mcfec_channel_config);
    FIELD(mcfec_channel_config, markov);
    FIELD(mcfec_channel_config, trace);
    SIZE(mcfec_packet);
    FIELD(mcfec_packet, data);
    FIELD(mcfec_packet, bytes);
    FIELD(mcfec_packet, time_ns);
    FIELD(mcfec_packet, tag);
    FIELD(mcfec_packet, flow);
    FIELD(mcfec_packet, recovered);
    SIZE(mcfec_receiver_config);
    FIELD(mcfec_receiver_stats, received);
    FIELD(mcfec_receiver_stats, recovered);
    FIELD(mcfec_receiver_stats, late);
    FIELD(mcfec_receiver_stats, duplicate);
    FIELD(mcfec_receiver_stats, invalid);
    FIELD(mcfec_receiver_stats, repair);
    FIELD(mcfec_receiver_stats, restarts);
    FIELD(mcfec_receiver_stats, size_mismatches);
    FIELD(mcfec_receiver_stats, code_mismatches);
    SIZE(mcfec_sender_config);
    FIELD(mcfec_leg, markov);
    FIELD(mcfec_leg, duration_ns);
    FIELD(mcfec_receiver_stats, symbol_bytes);
    FIELD(mcfec_receiver_stats, overtaken);
    FIELD(mcfec_receiver_stats, unprotected);
    FIELD(mcfec_sender_stats, symbol_bytes);
    FIELD(mcfec_sender_stats, resizes);
    FIELD(mcfec_sender_stats, cramped_blocks);
    FIELD(mcfec_sender_stats, unprotected);
    FIELD(mcfec_controller_stats, reports);
    FIELD(mcfec_controller_stats, invalid);
    FIELD(mcfec_controller_stats, excess);
    FIELD(mcfec_controller_stats, hosts);
    FIELD(mcfec_controller_stats, group_size);
    FIELD(mcfec_controller_stats, missing_hosts);
    FIELD(mcfec_channel_config, journey);
    SIZE(mcfec_leg);
    SIZE(mcfec_reporter_config);
    SIZE(mcfec_controller_config);
}

static void print_configs(mcfec_scheme scheme)
{
    mcfec_sender_config tx;
    mcfec_receiver_config rx;
    mcfec_channel_config channel;

    mcfec_sender_config_init(&tx, scheme);
    mcfec_receiver_config_init(&rx, scheme);
    mcfec_channel_config_init(&channel);
    g_print("trailer of %d has %zu bytes\n", scheme, mcfec_trailer_bytes(scheme));
    SETTING(mcfec_channel_config, channel, seed);
    SETTING(mcfec_channel_config, channel, trace_length);
    SETTING(mcfec_channel_config, channel, pdu_bytes);
    SETTING(mcfec_channel_config, channel, bitrate);
    SETTING(mcfec_channel_config, channel, queue_ns);
    SETTING(mcfec_channel_config, channel, msp_ns);
    SETTING(mcfec_receiver_config, rx, scheme);
    SETTING(mcfec_receiver_config, rx, symbol_bytes);
    SETTING(mcfec_receiver_config, rx, latency_ns);
    SETTING(mcfec_receiver_config, rx, ordered);
    SETTING(mcfec_receiver_config, rx, system_symbols);
    SETTING(mcfec_sender_config, tx, scheme);
    SETTING(mcfec_sender_config, tx, symbol_bytes);
    SETTING(mcfec_sender_config, tx, latency_ns);
    SETTING(mcfec_sender_config, tx, repair_delay_ns);
    SETTING(mcfec_sender_config, tx, code_rate);
    SETTING(mcfec_sender_config, tx, max_bitrate);
    SETTING(mcfec_sender_config, tx, repair_bitrate);
    SETTING(mcfec_sender_config, tx, mtu_bytes);
    SETTING(mcfec_sender_config, tx, bearer_bitrate);
    SETTING(mcfec_sender_config, tx, pdu_bytes);
    SETTING(mcfec_sender_config, tx, enabled);
    SETTING(mcfec_sender_config, tx, density);
    SETTING(mcfec_sender_config, tx, window_symbols);
    SETTING(mcfec_sender_config, tx, block_mode);
    SETTING(mcfec_sender_config, tx, block_k);
    SETTING(mcfec_sender_config, tx, block_n);
    SETTING(mcfec_sender_config, tx, msp_ns);
    SETTING(mcfec_channel_config, channel, journey_legs);
    SETTING(mcfec_receiver_config, rx, framing);
    SETTING(mcfec_receiver_config, rx, kmax);
    SETTING(mcfec_receiver_config, rx, repair_is_bare);
    SETTING(mcfec_receiver_config, rx, repair_has_format_a);
    SETTING(mcfec_receiver_config, rx, passes_doubtful);
    SETTING(mcfec_sender_config, tx, auto_symbol_size);
    SETTING(mcfec_sender_config, tx, auto_density);
    SETTING(mcfec_sender_config, tx, repair_bitrate_is_net);
    SETTING(mcfec_sender_config, tx, unpadded_blocks);
    SETTING(mcfec_sender_config, tx, repair_payload_type);
    SETTING(mcfec_sender_config, tx, framing);
    SETTING(mcfec_sender_config, tx, kmax);
    SETTING(mcfec_sender_config, tx, burst_ns);
}

static void print_feedback_configs(void)
{
    const int scheme = 0; /* they are the same for all */
    mcfec_reporter_config reporter;
    mcfec_controller_config controller;

    mcfec_reporter_config_init(&reporter);
    mcfec_controller_config_init(&controller);
    SETTING(mcfec_reporter_config, reporter, seed);
    SETTING(mcfec_reporter_config, reporter, report_bitrate);
    SETTING(mcfec_reporter_config, reporter, settle_ns);
    SETTING(mcfec_reporter_config, reporter, block_bytes);
    SETTING(mcfec_reporter_config, reporter, needs_summary);
    SETTING(mcfec_reporter_config, reporter, tells_post_repair);
    SETTING(mcfec_controller_config, controller, target_loss);
    SETTING(mcfec_controller_config, controller, coverage);
    SETTING(mcfec_controller_config, controller, min_code_rate);
    SETTING(mcfec_controller_config, controller, max_code_rate);
    SETTING(mcfec_controller_config, controller, report_bitrate);
    SETTING(mcfec_controller_config, controller, quorum);
}

static void print_pad(const char *element, const GstStaticPadTemplate *pad)
{
    g_autoptr(GstCaps) caps = gst_static_caps_get((GstStaticCaps *)&pad->static_caps);

    g_print("pad %s %s has direction %d and presence %d\n", element, pad->name_template,
            pad->direction, pad->presence);
    if (gst_caps_is_any(caps))
        g_print("pad %s %s takes anything\n", element, pad->name_template);
    for (guint i = 0; i < gst_caps_get_size(caps); i++) {
        g_autofree char *format = gst_structure_to_string(gst_caps_get_structure(caps, i));

        g_print("pad %s %s takes %s\n", element, pad->name_template, format);
    }
}

static void print_range(const char *element, const GParamSpec *spec, double low, double high)
{
    g_print("range %s %s %.17g %.17g\n", element, spec->name, low, high);
}

static void print_values(const char *element, const GParamSpec *spec)
{
    if (G_IS_PARAM_SPEC_UINT(spec))
        print_range(element, spec, G_PARAM_SPEC_UINT(spec)->minimum,
                    G_PARAM_SPEC_UINT(spec)->maximum);
    if (G_IS_PARAM_SPEC_UINT64(spec))
        print_range(element, spec, (double)G_PARAM_SPEC_UINT64(spec)->minimum,
                    (double)G_PARAM_SPEC_UINT64(spec)->maximum);
    if (G_IS_PARAM_SPEC_DOUBLE(spec))
        print_range(element, spec, G_PARAM_SPEC_DOUBLE(spec)->minimum,
                    G_PARAM_SPEC_DOUBLE(spec)->maximum);
    if (G_IS_PARAM_SPEC_ENUM(spec))
        for (const GEnumValue *v = G_PARAM_SPEC_ENUM(spec)->enum_class->values; v->value_nick; v++)
            g_print("choice %s %s %s is %d\n", element, spec->name, v->value_nick, v->value);
}

static void print_stats(const char *element, const GstStructure *stats)
{
    for (gint i = 0; i < gst_structure_n_fields(stats); i++) {
        const char *field = gst_structure_nth_field_name(stats, i);

        g_print("stats %s %s has %s as %s\n", element, gst_structure_get_name(stats), field,
                g_type_name(gst_structure_get_field_type(stats, field)));
    }
}

static void print_property(const char *name, GstElement *element, const GParamSpec *spec)
{
    g_auto(GValue) value = G_VALUE_INIT;

    g_print("property %s %s is %s\n", name, spec->name,
            g_type_name(G_TYPE_FUNDAMENTAL(spec->value_type)));
    print_values(name, spec);
    if (spec->flags & G_PARAM_WRITABLE)
        g_print("property %s %s can be set\n", name, spec->name);
    if (spec->flags & GST_PARAM_MUTABLE_PLAYING)
        g_print("property %s %s can be set while playing\n", name, spec->name);
    if (!(spec->flags & G_PARAM_READABLE))
        return;
    g_object_get_property(G_OBJECT(element), spec->name, g_value_init(&value, spec->value_type));
    if (GST_VALUE_HOLDS_STRUCTURE(&value)) {
        print_stats(name, gst_value_get_structure(&value));
        return;
    }

    g_autofree char *text = gst_value_serialize(&value);
    g_print("default %s %s is %s\n", name, spec->name, text ? text : "unset");
}

static void print_element(gpointer factory, gpointer plugin)
{
    const char *name = GST_OBJECT_NAME(factory);
    g_autoptr(GstElement) element = gst_object_ref_sink(gst_element_factory_create(factory, NULL));
    guint count;
    g_autofree GParamSpec **specs =
        g_object_class_list_properties(G_OBJECT_GET_CLASS(element), &count);

    g_print("element %s is in %s\n", name, (const char *)plugin);
    for (const char *const *p = gst_element_factory_get_uri_protocols(factory); p && *p; p++)
        g_print("element %s opens %s\n", name, *p);
    for (const GList *t = gst_element_factory_get_static_pad_templates(factory); t; t = t->next)
        print_pad(name, t->data);
    for (guint i = 0; i < count; i++)
        if (!g_type_is_a(GST_TYPE_BIN, specs[i]->owner_type))
            print_property(name, element, specs[i]);
}

static void print_plugin(char *name)
{
    GList *features = gst_registry_get_feature_list_by_plugin(gst_registry_get(), name);

    g_list_foreach(features, print_element, name);
    gst_plugin_feature_list_free(features);
}

int main(void)
{
    gst_init(NULL, NULL);
    print_constants();
    print_functions();
    print_structs();
    for (mcfec_scheme scheme = MCFEC_RLC_GF256; scheme <= MCFEC_RAPTORQ; scheme++)
        print_configs(scheme);
    print_feedback_configs();
    print_plugin("mcfec");
    print_plugin("mcsrtp");
    return 0;
}
