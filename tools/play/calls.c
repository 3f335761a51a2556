/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "play/calls.h"

#include "common/cli/cli.h"

/* A sink's own 200 ms would be most of what MCPTT allows from mouth to ear. */
enum {
    VOICE_BUFFER_US = 30000,
    VOICE_PERIOD_US = 5000,
};

gboolean calls_check(const McfecSession *session, const char *group, GError **error)
{
    if (group)
        return session->subchannel ||
               cli_fail(error, "--group needs a bearer announcement, as mcfec send --group writes");
    return !session->needs_map ||
           cli_fail(error, "it is a bearer announcement: name a group with --group");
}

static void hurry_sink(G_GNUC_UNUSED GstBin *pipeline, G_GNUC_UNUSED GstBin *parent,
                       GstElement *element)
{
    if (GST_OBJECT_FLAG_IS_SET(element, GST_ELEMENT_FLAG_SINK) &&
        g_object_class_find_property(G_OBJECT_GET_CLASS(element), "latency-time"))
        g_object_set(element, "buffer-time", (gint64)VOICE_BUFFER_US, "latency-time",
                     (gint64)VOICE_PERIOD_US, "processing-deadline", (guint64)0, NULL);
}

void calls_prepare(GstElement *pipeline, const McfecSession *session, const char *group)
{
    const McfecSourceFlow *subchannel = session->subchannel;

    if (subchannel->service == MCFEC_SERVICE_MCPTT)
        g_signal_connect(pipeline, "deep-element-added", G_CALLBACK(hurry_sink), NULL);
    cli_note("Waiting for calls of %s, whose maps come to %s port %u.", group,
             subchannel->endpoint.address ? subchannel->endpoint.address : "any address",
             subchannel->endpoint.port);
}

void calls_note(GstMessage *message, gboolean *is_on)
{
    const GstStructure *news = gst_message_get_structure(message);
    guint port = 0;

    if (!gst_message_has_name(message, "mcfec-call"))
        return;
    gst_structure_get_boolean(news, "active", is_on);
    if (gst_structure_get_uint(news, "port", &port))
        cli_note("A call is on %s port %u.", gst_structure_get_string(news, "address"), port);
    else
        cli_note("The call has ended.");
}
