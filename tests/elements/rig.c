/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "rig.h"

#include <gio/gio.h>
#include <string.h>

Unit *unit_new(const char *description, const char *properties, gboolean live)
{
    g_autofree char *line = g_strjoin(" ", description, properties, NULL);
    g_autoptr(GError) error = NULL;
    const gboolean is_inband = g_str_has_prefix(description, "mcfec");
    Unit *unit = g_new0(Unit, 1);

    unit->element = gst_object_ref_sink(gst_parse_launch(line, &error));
    g_assert_no_error(error);
    unit->bus = gst_bus_new();
    gst_element_set_bus(unit->element, unit->bus);
    if (!is_inband && strstr(description, "fecenc"))
        unit->repair = gst_harness_new_with_element(unit->element, NULL, "fec_0");
    if (!is_inband && strstr(description, "fecdec")) {
        unit->repair = gst_harness_new_with_element(unit->element, "fec_0", NULL);
        gst_harness_set_live(unit->repair, live);
        gst_harness_set_src_caps_str(unit->repair, "anything/at-all");
    }
    unit->flow = gst_harness_new_with_element(unit->element, "sink", "src");
    gst_harness_set_live(unit->flow, live);
    gst_harness_set_src_caps_str(unit->flow, "test/packets");
    return unit;
}

void unit_free(Unit *unit)
{
    gst_element_set_state(unit->element, GST_STATE_NULL);
    g_clear_pointer(&unit->repair, gst_harness_teardown);
    gst_harness_teardown(unit->flow);
    gst_bus_set_flushing(unit->bus, TRUE);
    gst_object_unref(unit->bus);
    gst_object_unref(unit->element);
    g_free(unit);
}

static Harness *add_flow(Unit *unit, guint flow, GstStaticPadTemplate *source)
{
    g_autofree char *sink = g_strdup_printf("sink_%u", flow);
    g_autofree char *src = g_strdup_printf("src_%u", flow);
    g_autoptr(GstPad) pad = gst_element_request_pad_simple(unit->element, sink);
    static GstStaticPadTemplate any =
        GST_STATIC_PAD_TEMPLATE("sink", GST_PAD_SINK, GST_PAD_ALWAYS, GST_STATIC_CAPS_ANY);

    g_assert_nonnull(pad);
    return source ? gst_harness_new_full(unit->element, source, sink, &any, src)
                  : gst_harness_new_with_element(unit->element, sink, src);
}

Harness *unit_add_flow(Unit *unit, guint flow)
{
    GstHarness *h = add_flow(unit, flow, NULL);

    gst_harness_use_testclock(unit->flow);
    gst_harness_set_src_caps_str(h, "test/more-packets");
    return h;
}

Harness *unit_add_flow_without_caps(Unit *unit, guint flow)
{
    static GstStaticPadTemplate source = GST_STATIC_PAD_TEMPLATE("src", GST_PAD_SRC, GST_PAD_ALWAYS,
                                                                 GST_STATIC_CAPS("test/packets"));

    return add_flow(unit, flow, &source);
}

guint64 stat_of(GstElement *element, const char *field)
{
    g_autoptr(GstStructure) stats = NULL;
    guint64 value;

    g_object_get(element, "stats", &stats, NULL);
    g_assert_true(gst_structure_get_uint64(stats, field, &value));
    return value;
}

char *unit_pop_message(Unit *unit, GstMessageType type)
{
    g_autoptr(GstMessage) message = gst_bus_pop_filtered(unit->bus, type);
    g_autoptr(GError) error = NULL;

    if (!message)
        return NULL;
    (type == GST_MESSAGE_ERROR ? gst_message_parse_error : gst_message_parse_warning)(message,
                                                                                      &error, NULL);
    return g_strdup(error->message);
}

void assert_warned(Unit *unit, const char *words)
{
    g_autofree char *warning = unit_pop_message(unit, GST_MESSAGE_WARNING);

    if (words ? !warning || !strstr(warning, words) : warning != NULL)
        g_error("the warning is \"%s\", and not of \"%s\"", warning, words);
    g_assert_null(unit_pop_message(unit, GST_MESSAGE_WARNING));
}

GstBuffer *packet_new(guint n, GstClockTime time)
{
    const gsize size = 300 + n * 37 % 400;
    guint8 *data = g_malloc(size);

    for (gsize i = 0; i < size; i++)
        data[i] = (guint8)((n + 1) * (i + 1) * 2654435761U >> 13);
    GST_WRITE_UINT32_BE(data, n);

    GstBuffer *buffer = gst_buffer_new_wrapped(data, size);
    GST_BUFFER_PTS(buffer) = time;
    return buffer;
}

GstBuffer *rtp_packet_new(guint n)
{
    guint8 data[200] = { 0x80, 96, [11] = 7 };
    GstBuffer *buffer;

    GST_WRITE_UINT16_BE(data + 2, n);
    for (gsize i = 12; i < sizeof(data); i++)
        data[i] = (guint8)g_test_rand_int();
    buffer = gst_buffer_new_memdup(data, sizeof(data));
    GST_BUFFER_PTS(buffer) = 10 * MS * n;
    return buffer;
}

guint packet_number(GstBuffer *buffer)
{
    guint8 number[4] = { 0 };

    gst_buffer_extract(buffer, 0, number, sizeof(number));
    return GST_READ_UINT32_BE(number);
}

void push_packets(GstHarness *h, guint first, guint end)
{
    for (guint n = first; n < end; n++)
        g_assert_cmpint(gst_harness_push(h, packet_new(n, 10 * MS * n)), ==, GST_FLOW_OK);
}

static GstPadProbeReturn catch_list(G_GNUC_UNUSED GstPad *pad, GstPadProbeInfo *info, gpointer data)
{
    GstBufferList **caught = data;

    g_assert_true(!*caught && info->type & GST_PAD_PROBE_TYPE_BUFFER_LIST);
    *caught = info->data;
    return GST_PAD_PROBE_HANDLED;
}

GstBufferList *pass_list(GstHarness *h, GstBufferList *list)
{
    g_autoptr(GstPad) out = gst_pad_get_peer(h->sinkpad);
    GstBufferList *caught = NULL;
    const gulong probe = gst_pad_add_probe(
        out, GST_PAD_PROBE_TYPE_BUFFER | GST_PAD_PROBE_TYPE_BUFFER_LIST, catch_list, &caught, NULL);

    g_assert_cmpint(gst_pad_push_list(h->srcpad, list), ==, GST_FLOW_OK);
    gst_pad_remove_probe(out, probe);
    g_assert_nonnull(caught);
    return caught;
}

void relay(Unit *enc, Unit *dec, guint first_lost, guint end_lost)
{
    GstBuffer *source = gst_harness_try_pull(enc->flow),
              *repair = gst_harness_try_pull(enc->repair);

    while (source || repair) {
        if (!source || (repair && repair->pts < source->pts)) {
            g_assert_cmpint(gst_harness_push(dec->repair, repair), ==, GST_FLOW_OK);
            repair = gst_harness_try_pull(enc->repair);
            continue;
        }
        if (packet_number(source) >= first_lost && packet_number(source) < end_lost)
            gst_buffer_unref(source);
        else
            g_assert_cmpint(gst_harness_push(dec->flow, source), ==, GST_FLOW_OK);
        source = gst_harness_try_pull(enc->flow);
    }
}

void assert_packets(GstHarness *h, guint first, guint end, gboolean in_order)
{
    g_autofree gboolean *seen = g_new0(gboolean, end);

    g_assert_cmpuint(gst_harness_buffers_in_queue(h), ==, end - first);
    for (guint i = first; i < end; i++) {
        g_autoptr(GstBuffer) buffer = gst_harness_pull(h);
        const guint n = packet_number(buffer);
        g_autoptr(GstBuffer) expected = packet_new(n, 0);
        GstMapInfo map;

        g_assert_true(in_order ? n == i : n >= first && n < end && !seen[n]);
        seen[n] = TRUE;
        gst_buffer_map(expected, &map, GST_MAP_READ);
        g_assert_cmpuint(gst_buffer_get_size(buffer), ==, map.size);
        g_assert_cmpint(gst_buffer_memcmp(buffer, 0, map.data, map.size), ==, 0);
        gst_buffer_unmap(expected, &map);
    }
}

GstEvent *next_event(GstHarness *h, GstEventType type)
{
    GstEvent *event;

    while ((event = gst_harness_try_pull_event(h)) && GST_EVENT_TYPE(event) != type)
        gst_event_unref(event);
    return event;
}

gboolean has_event(GstHarness *h, GstEventType type)
{
    g_autoptr(GstEvent) event = next_event(h, type);

    return event != NULL;
}

void await_event(GstHarness *h, GstEventType type)
{
    for (gboolean came = FALSE; !came;) {
        g_autoptr(GstEvent) event = gst_harness_pull_event(h);

        came = GST_EVENT_TYPE(event) == type;
    }
}

void flush(GstHarness *h)
{
    GstSegment segment;

    gst_segment_init(&segment, GST_FORMAT_TIME);
    g_assert_true(gst_harness_push_event(h, gst_event_new_flush_start()));
    g_assert_true(gst_harness_push_event(h, gst_event_new_flush_stop(TRUE)));
    g_assert_true(gst_harness_push_event(h, gst_event_new_segment(&segment)));
}

static void on_error(G_GNUC_UNUSED GstBus *bus, GstMessage *message, G_GNUC_UNUSED gpointer data)
{
    g_error("%s: %s", GST_MESSAGE_SRC_NAME(message),
            gst_structure_to_string(gst_message_get_structure(message)));
}

void fail_on_error(GstElement *pipeline)
{
    g_autoptr(GstBus) bus = gst_element_get_bus(pipeline);

    gst_bus_enable_sync_message_emission(bus);
    g_signal_connect(bus, "sync-message::error", G_CALLBACK(on_error), NULL);
}

GSocket *listen_on_free_port(void)
{
    g_autoptr(GSocketAddress) any = g_inet_socket_address_new_from_string("127.0.0.1", 0);
    GSocket *socket = g_socket_new(G_SOCKET_FAMILY_IPV4, G_SOCKET_TYPE_DATAGRAM, 0, NULL);

    g_assert_true(g_socket_bind(socket, any, FALSE, NULL));
    g_socket_set_timeout(socket, 10);
    return socket;
}

guint port_of(GSocket *socket)
{
    g_autoptr(GSocketAddress) bound = g_socket_get_local_address(socket, NULL);

    return g_inet_socket_address_get_port(G_INET_SOCKET_ADDRESS(bound));
}

guint free_port(void)
{
    static guint last;
    g_autoptr(GSocket) socket = listen_on_free_port();
    const guint port = port_of(socket);

    return port == last ? free_port() : (last = port);
}

gboolean have_element(const char *name)
{
    g_autoptr(GstElementFactory) factory = gst_element_factory_find(name);

    if (!factory)
        g_test_skip_printf("needs the element %s", name);
    return factory != NULL;
}

void lsan_disable(void) __asm__("__lsan_disable") __attribute__((weak));
void lsan_enable(void) __asm__("__lsan_enable") __attribute__((weak));

void rig_init(int *argc, char ***argv)
{
    g_test_init(argc, argv, NULL);
    /* The leak tracer reports by a warning when GStreamer is shut down, and warnings are fatal. */
    g_setenv("GST_TRACERS", "leaks", FALSE);
    /* Start-up loads other people's plugins, and keeps some memory for good. */
    if (lsan_disable)
        lsan_disable();
    gst_init(NULL, NULL);
    if (lsan_enable)
        lsan_enable();
}

int rig_run(void)
{
    const int status = g_test_run();

    gst_deinit();
    return status;
}
