/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "bin_rig.h"

#include "support/tmgi.h"
#include "util/big_endian.h"

static GAsyncQueue *output_of(Bin *b, const char *pad)
{
    G_GNUC_UNUSED g_autoptr(GMutexLocker) locker = g_mutex_locker_new(&b->lock);

    if (!g_hash_table_contains(b->outputs, pad))
        g_hash_table_insert(b->outputs, g_strdup(pad),
                            g_async_queue_new_full((GDestroyNotify)gst_mini_object_unref));
    return g_hash_table_lookup(b->outputs, pad);
}

static GstFlowReturn keep_packet(GstPad *pad, G_GNUC_UNUSED GstObject *parent, GstBuffer *packet)
{
    g_assert_true(gst_pad_has_current_caps(pad));
    g_async_queue_push(output_of(gst_pad_get_element_private(pad), GST_PAD_NAME(pad)), packet);
    return GST_FLOW_OK;
}

static gboolean note_event(GstPad *pad, G_GNUC_UNUSED GstObject *parent, GstEvent *event)
{
    Bin *b = gst_pad_get_element_private(pad);

    if (gst_event_has_name(event, "GstRTPPacketLost"))
        gst_structure_get_clock_time(gst_event_get_structure(event), "timestamp", &b->lost_time);
    gst_event_unref(event);
    return TRUE;
}

static void link_output(G_GNUC_UNUSED GstElement *element, GstPad *pad, Bin *b)
{
    if (GST_PAD_IS_SINK(pad))
        return;

    GstPad *peer = gst_object_ref_sink(gst_pad_new(GST_PAD_NAME(pad), GST_PAD_SINK));
    gst_pad_set_element_private(peer, b);
    gst_pad_set_chain_function(peer, keep_packet);
    gst_pad_set_event_function(peer, note_event);
    GST_PAD_SET_ACCEPT_TEMPLATE(peer);
    gst_pad_set_active(peer, TRUE);
    gst_pad_link(pad, peer);
    g_mutex_lock(&b->lock);
    g_ptr_array_add(b->peers, peer);
    g_mutex_unlock(&b->lock);
}

void set_sections(GstElement *bin, const char *sections)
{
    g_autofree char *sdp = g_strconcat("v=0\nc=IN IP4 127.0.0.1\n", sections, NULL);

    g_object_set(bin, "sdp", sdp, NULL);
}

Bin *bin_start(const char *description, const char *sections)
{
    Bin *b = g_new0(Bin, 1);

    g_mutex_init(&b->lock);
    b->pipeline = gst_object_ref_sink(gst_pipeline_new(NULL));
    b->element = gst_parse_launch(description, NULL);
    b->clock = GST_TEST_CLOCK(gst_test_clock_new());
    b->outputs =
        g_hash_table_new_full(g_str_hash, g_str_equal, g_free, (GDestroyNotify)g_async_queue_unref);
    b->peers = g_ptr_array_new_with_free_func(gst_object_unref);
    g_signal_connect(b->element, "pad-added", G_CALLBACK(link_output), b);
    set_sections(b->element, sections);
    gst_bin_add(GST_BIN(b->pipeline), b->element);
    gst_pipeline_use_clock(GST_PIPELINE(b->pipeline), GST_CLOCK(b->clock));
    g_assert_cmpint(gst_element_set_state(b->pipeline, GST_STATE_PLAYING), !=,
                    GST_STATE_CHANGE_FAILURE);
    bin_advance(b, GST_SECOND);
    return b;
}

/* Children that left a running bin stop in another thread, and hold the bin until then. */
void bin_free(Bin *b)
{
    gst_element_set_state(b->pipeline, GST_STATE_NULL);
    while (GST_OBJECT_REFCOUNT_VALUE(b->element) > 1)
        g_usleep(1000);
    gst_object_unref(b->pipeline);
    gst_object_unref(b->clock);
    g_ptr_array_unref(b->peers);
    g_hash_table_unref(b->outputs);
    g_mutex_clear(&b->lock);
    g_free(b);
}

GstPad *bin_pad(Bin *b, const char *name)
{
    g_autoptr(GstPad) pad = gst_element_get_static_pad(b->element, name);
    g_autoptr(GstCaps) caps = gst_caps_from_string("application/x-rtp,payload=0");
    GstSegment segment;

    if (pad)
        return pad;
    pad = gst_element_request_pad_simple(b->element, name);
    g_assert_nonnull(pad);
    if (GST_PAD_IS_SRC(pad))
        return pad;
    gst_segment_init(&segment, GST_FORMAT_TIME);
    gst_pad_send_event(pad, gst_event_new_stream_start(name));
    gst_pad_send_event(pad, gst_event_new_caps(caps));
    gst_pad_send_event(pad, gst_event_new_segment(&segment));
    return pad;
}

static GstClockTime now_of(const Bin *b)
{
    return gst_clock_get_time(GST_CLOCK(b->clock));
}

void bin_push(Bin *b, const char *pad, GstBuffer *packet)
{
    packet = gst_buffer_make_writable(packet);
    GST_BUFFER_PTS(packet) = now_of(b);
    g_assert_cmpint(gst_pad_chain(bin_pad(b, pad), packet), ==, GST_FLOW_OK);
}

/* Each timer's work is done in another thread, which lets go of the timer afterwards. */
static void fire_due_timers(const Bin *b)
{
    for (GstClockID id; (id = gst_test_clock_process_next_clock_id(b->clock));) {
        while (g_atomic_int_get(&GST_CLOCK_ENTRY(id)->refcount) > 1)
            g_usleep(20);
        gst_clock_id_unref(id);
    }
}

void bin_advance(Bin *b, GstClockTime duration)
{
    const GstClockTime end = now_of(b) + duration;

    do {
        const GstClockTime next = gst_test_clock_get_next_entry_time(b->clock);

        gst_test_clock_set_time(b->clock, CLAMP(next, now_of(b), end));
        fire_due_timers(b);
    } while (now_of(b) < end);
}

/* A thread may begin to wait for a time that has just passed, and a test clock leaves it waiting.
 */
static GstBuffer *pull_within(Bin *b, const char *pad, GstClockTime patience)
{
    GstBuffer *packet = NULL;

    for (; !packet && patience; patience -= MS) {
        fire_due_timers(b);
        packet = g_async_queue_timeout_pop(output_of(b, pad), MS / GST_USECOND);
    }
    return packet;
}

GstBuffer *bin_pull(Bin *b, const char *pad)
{
    GstBuffer *packet = pull_within(b, pad, PATIENCE);

    g_assert_nonnull(packet);
    return packet;
}

GstBuffer *bin_try_pull(Bin *b, const char *pad)
{
    return g_async_queue_try_pop(output_of(b, pad));
}

void bin_expect(Bin *b, const char *pad, guint first, guint end)
{
    for (guint sequence = first; sequence < end; sequence++) {
        g_autoptr(GstBuffer) packet = bin_pull(b, pad);

        g_assert_cmpuint(buffer_read(packet, 2, 2), ==, sequence);
    }
}

void bin_expect_nothing(Bin *b, const char *pad)
{
    g_assert_null(pull_within(b, pad, 20 * MS));
}

GstStructure *bin_next_message(Bin *b, const char *name)
{
    for (GstClockTime patience = PATIENCE; patience; patience -= MS) {
        fire_due_timers(b);

        g_autoptr(GstMessage) message =
            gst_bus_timed_pop_filtered(GST_ELEMENT_BUS(b->pipeline), MS, GST_MESSAGE_ELEMENT);
        if (message && gst_message_has_name(message, name))
            return gst_structure_copy(gst_message_get_structure(message));
    }
    g_error("no %s was posted", name);
}

void assert_posts(GstElement *pipeline, GstMessageType type, const char *words)
{
    for (gboolean found = FALSE; !found;) {
        g_autoptr(GstMessage) message =
            gst_bus_timed_pop_filtered(GST_ELEMENT_BUS(pipeline), PATIENCE, type);
        g_autoptr(GError) said = NULL;

        g_assert_nonnull(message);
        if (type == GST_MESSAGE_ERROR)
            gst_message_parse_error(message, &said, NULL);
        else
            gst_message_parse_warning(message, &said, NULL);
        found = strstr(said->message, words) != NULL;
    }
}

GstBuffer *rtp_at(guint8 ssrc, guint16 sequence, guint32 rtp_time)
{
    guint8 data[40] = { 0x80, [11] = ssrc, [12] = (guint8)g_test_rand_int() };

    write_be16(data + 2, sequence);
    write_be32(data + 4, rtp_time);
    return gst_buffer_new_memdup(data, sizeof(data));
}

GstBuffer *rtp_numbered(guint8 ssrc, guint16 sequence)
{
    return rtp_at(ssrc, sequence, sequence * (guint32)(8000 * PACKET_TIME / GST_SECOND));
}

GstBuffer *sender_report_new(guint32 ssrc, guint32 ntp_seconds)
{
    guint8 data[28] = { 0x80, 200, 0, 6 };

    write_be32(data + 4, ssrc);
    write_be32(data + 8, ntp_seconds);
    return gst_buffer_new_memdup(data, sizeof(data));
}

McfecMapMessage map_of(const char *group, guint32 ssrc, guint port)
{
    McfecMapMessage map = { MCFEC_MAP_GROUP, MCFEC_SERVICE_MCPTT, ssrc, .tmgi = TMGI_DEFAULT,
                            .subchannel = { { 0, (guint16)port }, { 0, 1 }, { 127, 0, 0, 1 }, 4 } };

    g_strlcpy(map.group, group, sizeof(map.group));
    return map;
}

GstBuffer *map_packet_new(McfecMapMessage message)
{
    guint8 data[MCFEC_MAP_MAX_BYTES];

    return gst_buffer_new_memdup(data, mcfec_map_message_write(&message, data));
}

guint32 buffer_read(GstBuffer *buffer, gsize offset, gsize bytes)
{
    guint8 data[4] = { 0 };

    g_assert_cmpuint(gst_buffer_extract(buffer, offset, data + 4 - bytes, bytes), ==, bytes);
    return read_be32(data);
}
