/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "support/srtp_element.h"

#include "support/secret.h"

#include <string.h>

gboolean srtp_encrypts(GstElement *srtp)
{
    return g_object_class_find_property(G_OBJECT_GET_CLASS(srtp), "forget-ssrcs") == NULL;
}

void srtp_set_keys(GstElement *srtp, const McfecCrypto *crypto)
{
    if (crypto->suite)
        gst_util_set_object_arg(G_OBJECT(srtp), "cipher", crypto->suite);
    for (guint i = srtp_encrypts(srtp) ? MIN(crypto->key_count, 1) : crypto->key_count; i-- > 0;)
        g_object_set(srtp, "key", crypto->keys[i].hex, "mki", crypto->keys[i].mki_hex, NULL);
}

void srtp_set_control_keys(GstElement *srtp, const McfecKeyFile *file, McfecKeyUse use,
                           McfecService service)
{
    for (guint age = srtp_encrypts(srtp) ? 1 : MCFEC_CRYPTO_MAX_KEYS; age-- > 0;) {
        const McfecGroupKey *key = mcfec_key_file_get_key(file, use, age);
        guint8 derived[MCFEC_DERIVED_KEY_BYTES];

        if (!key)
            continue;
        mcfec_group_key_derive(key, use, service, key->id, derived);

        g_autoptr(Secret) hex = hex_of(derived, sizeof(derived));
        g_autofree gchar *mki = g_strdup_printf("%08x", key->id);
        explicit_bzero(derived, sizeof(derived));
        g_object_set(srtp, "gmk", NULL, "key", hex, "mki", mki, NULL);
    }
}

static GstPadProbeReturn take_result(G_GNUC_UNUSED GstPad *pad, GstPadProbeInfo *info,
                                     gpointer result)
{
    *(GstBuffer **)result = info->data;
    return GST_PAD_PROBE_HANDLED;
}

static void begin_stream(GstPad *sink)
{
    g_autoptr(GstCaps) caps = gst_caps_new_empty_simple("application/x-rtcp");
    GstSegment segment;

    gst_segment_init(&segment, GST_FORMAT_TIME);
    gst_pad_send_event(sink, gst_event_new_stream_start("rtcp"));
    gst_pad_send_event(sink, gst_event_new_caps(caps));
    gst_pad_send_event(sink, gst_event_new_segment(&segment));
}

GstBuffer *srtp_process_rtcp(GstElement *srtp, GstBuffer *packet)
{
    if (!srtp)
        return packet;

    g_autoptr(GstPad) sink = gst_element_get_static_pad(srtp, "rtcp_sink");
    g_autoptr(GstPad) src = gst_element_get_static_pad(srtp, "rtcp_src");
    GstBuffer *result = NULL;

    GST_PAD_STREAM_LOCK(sink);
    g_autoptr(GstEvent) segment = gst_pad_get_sticky_event(sink, GST_EVENT_SEGMENT, 0);
    if (!segment)
        begin_stream(sink);

    const gulong probe =
        gst_pad_add_probe(src, GST_PAD_PROBE_TYPE_BUFFER, take_result, (gpointer)&result, NULL);
    gst_pad_chain(sink, packet);
    gst_pad_remove_probe(src, probe);
    GST_PAD_STREAM_UNLOCK(sink);
    return result;
}
