/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "session/sdp/formats.h"

#include "support/rtp_format.h"

#include <string.h>

enum {
    MPEG_TS_TYPE = 33,
    LAST_TYPE = 127,
};

gboolean section_is_mpeg_ts(const Section *media)
{
    const gchar *format = gst_sdp_media_get_format(media->media, 0);

    return format && (g_str_equal(format, "33") || !g_ascii_strcasecmp(format, "MP2T") ||
                      !g_ascii_strcasecmp(format, "mpegts"));
}

/* Those that depayloaders look for. Others may hold keys, and caps get into logs. */
static void add_attributes(GstStructure *format, const Section *section)
{
    static const gchar *const fields[][2] = {
        { "x-dimensions", "x-dimensions" },
        { "x-framerate", "x-framerate" },
        { "framerate", "a-framerate" },
    };
    guint line;

    for (gsize i = 0; i < G_N_ELEMENTS(fields); i++) {
        const gchar *value = section_attribute(section, fields[i][0], 0, &line);

        if (value)
            gst_structure_set(format, fields[i][1], G_TYPE_STRING, value, NULL);
    }
}

/* Its depayloader needs the number of channels. */
static void complete_amr(GstStructure *format)
{
    if (!gst_structure_has_field(format, "encoding-params"))
        gst_structure_set(format, "encoding-params", G_TYPE_STRING, "1", NULL);
}

/* ffmpeg leaves the comment header out of RFC 5215's packed headers, and GStreamer needs one. */
static void complete_xiph(GstStructure *format)
{
    static const guint8 vorbis[16] = "\3vorbis\0\0\0\0\0\0\0\0\1", theora[15] = "\x81theora";
    enum {
        LENGTH_AT = 7,
        FIRST_LENGTH_AT = 10,
        COMMENT_LENGTH_AT = 11,
        HEADERS_AT = 12
    };
    const gboolean is_vorbis = format_has_name(format, (const gchar *[]){ "VORBIS", NULL });
    const guint8 added = is_vorbis ? sizeof(vorbis) : sizeof(theora);
    const gchar *text = gst_structure_get_string(format, "configuration");
    gsize size = 0;
    g_autofree guint8 *old = text ? g_base64_decode(text, &size) : NULL;

    if (size < HEADERS_AT || old[FIRST_LENGTH_AT] > 127 || old[COMMENT_LENGTH_AT] ||
        size < HEADERS_AT + (gsize)old[FIRST_LENGTH_AT])
        return;

    const guint cut = HEADERS_AT + old[FIRST_LENGTH_AT];
    g_autoptr(GByteArray) packed = g_byte_array_new();
    GST_WRITE_UINT16_BE(old + LENGTH_AT, GST_READ_UINT16_BE(old + LENGTH_AT) + added);
    old[COMMENT_LENGTH_AT] = added;
    g_byte_array_append(packed, old, cut);
    g_byte_array_append(packed, is_vorbis ? vorbis : theora, added);
    g_byte_array_append(packed, old + cut, (guint)size - cut);

    g_autofree gchar *whole = g_base64_encode(packed->data, packed->len);
    gst_structure_set(format, "configuration", G_TYPE_STRING, whole, NULL);
}

static GstStructure *read_format(const Section *section, const gchar *text, GError **error)
{
    guint64 type;

    if (!g_ascii_string_to_unsigned(text, 10, 0, LAST_TYPE, &type, NULL)) {
        fail_at(error, section->line, "expected an RTP payload type from 0 to 127");
        return NULL;
    }

    g_autoptr(GstCaps) caps = gst_sdp_media_get_caps_from_media(section->media, (gint)type);
    if (!caps) {
        fail_at(error, section->line, "payload type %u needs a=rtpmap with a name and a clock rate",
                (guint)type);
        return NULL;
    }

    GstStructure *format = gst_structure_copy(gst_caps_get_structure(caps, 0));
    gst_structure_set_name(format, "application/x-rtp");
    /* Its depayloader takes no other kind of media. */
    if (type == MPEG_TS_TYPE || format_has_name(format, (const gchar *[]){ "MP2T", NULL }))
        gst_structure_set(format, "media", G_TYPE_STRING, "video", NULL);
    return format;
}

GstCaps *read_formats(const Section *session, const Section *media, GPtrArray *warnings,
                      GError **error)
{
    g_autoptr(GstCaps) caps = gst_caps_new_empty();
    g_autoptr(GError) first_fault = NULL;

    for (guint i = 0; i < MIN(gst_sdp_media_formats_len(media->media), LAST_TYPE + 1); i++) {
        GstStructure *format = read_format(media, gst_sdp_media_get_format(media->media, i),
                                           first_fault ? NULL : &first_fault);

        if (!format)
            continue;
        add_attributes(format, session);
        add_attributes(format, media);
        if (format_has_name(format, (const gchar *[]){ "AMR", "AMR-WB", NULL }))
            complete_amr(format);
        if (format_has_name(format, (const gchar *[]){ "VORBIS", "THEORA", NULL }))
            complete_xiph(format);
        gst_caps_append_structure(caps, format);
    }
    if (!gst_caps_is_empty(caps)) {
        if (warnings && first_fault && media->media->port)
            g_ptr_array_add(warnings, g_strdup(first_fault->message));
        return g_steal_pointer(&caps);
    }
    if (first_fault)
        g_propagate_error(error, g_steal_pointer(&first_fault));
    else
        fail_at(error, media->line, "expected an RTP payload type from 0 to 127");
    return NULL;
}
