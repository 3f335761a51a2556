/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "session/bins/numbered_pads.h"

#include "base/stream_start.h"

#include <string.h>

guint numbered_pad_index(GstPad *pad)
{
    return (guint)g_ascii_strtoull(strrchr(GST_PAD_NAME(pad), '_') + 1, NULL, 10);
}

gchar *numbered_pad_choose_name(GstElement *element, GstPadTemplate *templ, const gchar *asked)
{
    const gchar *pattern = GST_PAD_TEMPLATE_NAME_TEMPLATE(templ);
    const gint stem = (gint)(strlen(pattern) - strlen("%u"));
    const gboolean is_named = asked && !g_str_equal(asked, pattern);
    guint64 index = 0;

    if (is_named && (strncmp(asked, pattern, stem) != 0 ||
                     !g_ascii_string_to_unsigned(asked + stem, 10, 0, G_MAXUINT16, &index, NULL)))
        return NULL;
    for (;; index++) {
        g_autofree gchar *name = g_strdup_printf("%.*s%u", stem, pattern, (guint)index);
        g_autoptr(GstPad) taken = gst_element_get_static_pad(element, name);

        if (!taken || is_named)
            return taken ? NULL : g_steal_pointer(&name);
    }
}

void numbered_pad_push_rtcp(GstElement *element, guint index, GstBuffer *packet)
{
    g_autofree gchar *name = g_strdup_printf("rtcp_src_%u", index);
    g_autoptr(GstPad) pad = gst_element_get_static_pad(element, name);

    if (!pad)
        return;
    GST_PAD_STREAM_LOCK(pad);
    if (!gst_pad_has_current_caps(pad) || GST_PAD_IS_EOS(pad)) {
        g_autoptr(GstCaps) caps = gst_pad_get_pad_template_caps(pad);

        pad_begin_stream(pad, caps);
    }
    if (packet)
        gst_pad_push(pad, gst_buffer_ref(packet));
    else
        gst_pad_push_event(pad, gst_event_new_eos());
    GST_PAD_STREAM_UNLOCK(pad);
}

/* Events and queries are not for the bin's other pads. */
static GstIterator *no_links(G_GNUC_UNUSED GstPad *pad, G_GNUC_UNUSED GstObject *parent)
{
    return NULL;
}

GstPad *numbered_pad_new(GstPadTemplate *templ, const gchar *name)
{
    GstPad *pad = gst_pad_new_from_template(templ, name);

    gst_pad_set_iterate_internal_links_function(pad, no_links);
    return pad;
}
