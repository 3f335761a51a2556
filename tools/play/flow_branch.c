/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "play/flow_branch.h"

#include "common/cli/cli.h"
#include "play/matroska.h"
#include "support/rtp_format.h"

#include <string.h>

#define BRANCH_KEY "mcfec-branch"
#define NOWHERE "fakesink async=false sync=false"
#define TO_RECORDER "appsink name=tap async=false sync=false"

typedef struct Branch {
    GstElement *bin;
    const McfecSourceFlow *flow;
    Outputs *outputs;
    char *name;
    gboolean is_further; /* it is for a second payload type */
    gint failed;
} Branch;

static void branch_free(gpointer branch)
{
    g_free(((Branch *)branch)->name);
    g_free(branch);
}

static gboolean is_media(const GstStructure *format)
{
    const char *media = gst_structure_get_string(format, "media");

    return media && (!g_ascii_strcasecmp(media, "audio") || !g_ascii_strcasecmp(media, "video")) &&
           !format_is_auxiliary(format);
}

gboolean flow_is_playable(const McfecSourceFlow *flow)
{
    gboolean playable = flow->is_mpeg_ts;

    for (guint i = 0; flow->caps && i < gst_caps_get_size(flow->caps); i++)
        playable |= is_media(gst_caps_get_structure(flow->caps, i));
    return playable && mcfec_source_flow_is_usable(flow);
}

/* Returns NULL, having posted an error, if an element is not installed. */
static GstElement *make_part(const Branch *b, const char *description)
{
    g_autoptr(GError) error = NULL;
    GstElement *part = gst_parse_bin_from_description_full(description, FALSE, NULL,
                                                           GST_PARSE_FLAG_FATAL_ERRORS, &error);

    if (!part)
        gst_element_post_message(b->bin, gst_message_new_error(GST_OBJECT(b->bin), error, NULL));
    return part;
}

/* Gives a pad of a part's element a ghost on that part. gst_pad_link_maybe_ghosting() would take
 * the part's state lock, which whoever stops the pipeline holds while waiting for this thread. */
static GstPad *lift(const Branch *b, GstPad *pad)
{
    GstElement *owner = GST_ELEMENT_PARENT(GST_PAD_PARENT(pad));
    GstPad *ghost = owner == b->bin ? NULL : gst_ghost_pad_new(NULL, pad);

    if (!ghost)
        return pad;
    gst_pad_set_active(ghost, GST_PAD_IS_SRC(pad));
    gst_element_add_pad(owner, ghost);
    return ghost;
}

/* Every description begins with an element named first. */
static void attach_part(const Branch *b, GstPad *pad, GstElement *part)
{
    g_autoptr(GstElement) first = gst_bin_get_by_name(GST_BIN(part), "first");
    g_autoptr(GstPad) sink = gst_element_get_static_pad(first, "sink");

    gst_bin_add(GST_BIN(b->bin), part);
    gst_pad_link_full(lift(b, pad), lift(b, sink), GST_PAD_LINK_CHECK_NOTHING);
    gst_element_sync_state_with_parent(part);
}

/* Parameter sets go before each key frame, since a track's header holds only the first. What
 * Matroska cannot hold is decoded. */
static const char *way_to_recorder(const GstCaps *caps, gboolean is_audio)
{
    const GstStructure *format = gst_caps_get_structure(caps, 0);
    gint version = 0;

    if (gst_structure_has_name(format, "video/x-h264"))
        return "h264parse config-interval=-1 ! video/x-h264,stream-format=avc,alignment=au ! ";
    if (gst_structure_has_name(format, "video/x-h265"))
        return "h265parse config-interval=-1 ! video/x-h265,stream-format=hvc1,alignment=au ! ";
    if (is_audio && gst_structure_get_int(format, "mpegversion", &version) && version > 1 &&
        g_strcmp0(gst_structure_get_string(format, "stream-format"), "loas"))
        return "aacparse ! audio/mpeg,stream-format=raw ! ";
    if (matroska_can_hold(caps))
        return "";
    return is_audio ? "decodebin ! audioconvert ! audio/x-raw,format=S16LE,layout=interleaved ! "
                    : "decodebin ! videoconvert ! x264enc tune=zerolatency speed-preset=veryfast "
                      "pass=qual ! ";
}

static char *describe_output(const Branch *b, const GstCaps *caps)
{
    const char *type = gst_structure_get_name(gst_caps_get_structure(caps, 0));
    const gboolean is_audio = g_str_has_prefix(type, "audio/");

    if (!is_audio && !g_str_has_prefix(type, "video/") && !g_str_has_prefix(type, "image/"))
        return g_strdup(NOWHERE);
    if (b->outputs->recorder)
        return g_strconcat(way_to_recorder(caps, is_audio), TO_RECORDER, NULL);
    if (is_audio)
        return g_strdup("audioconvert ! audioresample ! autoaudiosink");
    /* After the picture has been held, a backlog of frames is late, and the sink drops it. With QoS
     * the decoder would then skip as many frames that are on time. */
    return g_strdup_printf("videoconvert ! %s async=false qos=false name=display",
                           b->outputs->display);
}

/* In MPEG-TS a stream's ID ends with its PID. */
static char *name_stream(const Branch *b, GstPad *pad)
{
    g_autofree char *id = gst_pad_get_stream_id(pad);
    const char *last = id ? strrchr(id, '/') : NULL;

    return g_strconcat(b->name, last, NULL);
}

/* Only now are its caps sure. */
static GstPadProbeReturn on_first_frame(GstPad *pad, G_GNUC_UNUSED GstPadProbeInfo *info,
                                        gpointer data)
{
    Branch *b = data;
    g_autoptr(GstCaps) caps = gst_pad_get_current_caps(pad);

    /* parsebin hands on what it has no depayloader for. */
    if (caps && gst_structure_has_name(gst_caps_get_structure(caps, 0), "application/x-rtp"))
        GST_ELEMENT_ERROR(b->bin, CORE, MISSING_PLUGIN, ("GStreamer has no depayloader for it."),
                          (NULL));

    g_autofree char *output = caps ? describe_output(b, caps) : g_strdup(NOWHERE);
    g_autofree char *description = g_strconcat("identity name=first silent=true ! ", output, NULL);
    GstElement *part = make_part(b, description);
    g_autoptr(GstElement) tap = part ? gst_bin_get_by_name(GST_BIN(part), "tap") : NULL;
    g_autofree char *name = name_stream(b, pad);

    if (tap)
        recorder_attach(b->outputs->recorder, tap, b->flow->line, name);
    if (part)
        attach_part(b, pad, part);
    return GST_PAD_PROBE_REMOVE;
}

static void on_stream(G_GNUC_UNUSED GstElement *finder, GstPad *pad, Branch *b)
{
    gst_pad_add_probe(pad, GST_PAD_PROBE_TYPE_BUFFER | GST_PAD_PROBE_TYPE_BUFFER_LIST,
                      on_first_frame, b, NULL);
}

/* Left to itself, a parser splits a frame wherever parameter sets are repeated inside it, as a
 * stock payloader does before each slice of a key frame. */
static const char *way_to_frames(const Branch *b, const GstStructure *format)
{
    const char *name = gst_structure_get_string(format, "encoding-name");

    if (b->flow->is_mpeg_ts)
        return "capssetter join=false replace=true caps=video/mpegts,systemstream=true ! ";
    if (!g_strcmp0(name, "H264"))
        return "rtph264depay ! video/x-h264,stream-format=avc,alignment=au ! ";
    return !g_strcmp0(name, "H265")
               ? "rtph265depay ! video/x-h265,stream-format=hvc1,alignment=au ! "
               : "";
}

static GstPadProbeReturn on_first_packet(GstPad *pad, G_GNUC_UNUSED GstPadProbeInfo *info,
                                         gpointer data)
{
    Branch *b = data;
    g_autoptr(GstCaps) caps = gst_pad_get_current_caps(pad);
    const GstStructure *format = gst_caps_get_structure(caps, 0);
    g_autofree char *description =
        b->flow->is_mpeg_ts || is_media(format)
            ? g_strdup_printf("identity name=first silent=true ! %s%s name=finder",
                              way_to_frames(b, format),
                              b->outputs->recorder ? "parsebin" : "decodebin")
            : g_strdup(NOWHERE " name=first");
    GstElement *part = make_part(b, description);
    g_autoptr(GstElement) finder = part ? gst_bin_get_by_name(GST_BIN(part), "finder") : NULL;
    if (finder)
        g_signal_connect(finder, "pad-added", G_CALLBACK(on_stream), b);
    if (part)
        attach_part(b, pad, part);
    return GST_PAD_PROBE_REMOVE;
}

static Branch *branch_of(GstObject *bin)
{
    return g_object_get_data(G_OBJECT(bin), BRANCH_KEY);
}

static GstFlowReturn shield_chain(GstPad *pad, GstObject *bin, GstBuffer *buffer)
{
    g_atomic_int_inc(&branch_of(bin)->outputs->packets);
    if (g_atomic_int_get(&branch_of(bin)->failed))
        gst_buffer_unref(buffer);
    else
        gst_proxy_pad_chain_default(pad, bin, buffer);
    return GST_FLOW_OK;
}

static gboolean shield_event(GstPad *pad, GstObject *bin, GstEvent *event)
{
    gst_pad_event_default(pad, bin, event);
    return TRUE;
}

/* No sink waits for its first buffer, since any flow may be silent. */
void branch_add(GstPad *pad, const McfecSourceFlow *flow, Outputs *outputs)
{
    GstElement *queue =
        gst_element_factory_make_full("queue", "max-size-buffers", 0, "max-size-time", (guint64)0,
                                      "max-size-bytes", 64 << 20, NULL);
    g_autoptr(GstPad) queue_sink = gst_element_get_static_pad(queue, "sink");
    g_autoptr(GstPad) queue_src = gst_element_get_static_pad(queue, "src");
    Branch *b = g_new(Branch, 1);

    const char *further = strchr(GST_PAD_NAME(pad) + strlen("src_"), '_');
    *b = (Branch){ .bin = gst_bin_new(NULL),
                   .flow = flow,
                   .outputs = outputs,
                   .name = outputs->are_of_calls
                               ? g_strdup_printf("kind_%d%s", flow->kind, further ? further : "")
                               : gst_pad_get_name(pad),
                   .is_further = further != NULL };
    g_object_set(b->bin, "async-handling", TRUE, NULL);
    g_object_set_data_full(G_OBJECT(b->bin), BRANCH_KEY, b, branch_free);
    gst_bin_add(GST_BIN(b->bin), queue);
    gst_pad_add_probe(queue_src, GST_PAD_PROBE_TYPE_BUFFER, on_first_packet, b, NULL);

    GstPad *sink = gst_ghost_pad_new("sink", queue_sink);
    gst_pad_set_chain_function(sink, shield_chain);
    gst_pad_set_chain_list_function(sink, NULL);
    gst_pad_set_event_function(sink, shield_event);
    gst_element_add_pad(b->bin, sink);
    gst_bin_add(GST_BIN(GST_ELEMENT_PARENT(GST_PAD_PARENT(pad))), b->bin);
    gst_pad_link(pad, sink);
    gst_element_sync_state_with_parent(b->bin);
}

gboolean branch_bear_error(GstMessage *message, gboolean *is_news)
{
    g_autoptr(GstObject) object = gst_object_ref(message->src);
    g_autoptr(GError) error = NULL;

    while (object && !branch_of(object)) {
        g_autoptr(GstObject) child = object;

        object = gst_object_get_parent(child);
    }
    if (!object)
        return FALSE;

    Branch *b = branch_of(object);
    if (!g_atomic_int_compare_and_exchange(&b->failed, FALSE, TRUE))
        return TRUE;
    *is_news = !b->is_further && flow_is_playable(b->flow);

    g_autoptr(GstPad) sink = gst_element_get_static_pad(b->bin, "sink");
    g_autoptr(GstCaps) caps = gst_pad_get_current_caps(sink);
    const char *codec =
        caps ? gst_structure_get_string(gst_caps_get_structure(caps, 0), "encoding-name") : NULL;
    gst_message_parse_error(message, &error, NULL);
    cli_note("warning: the %s of line %u cannot be played: %s", codec ? codec : "flow",
             b->flow->line, error->message);
    return TRUE;
}
