/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Tells RTP payload formats apart by their caps. */
#pragma once

#include <gst/gst.h>

/* `names` ends with NULL. */
static inline gboolean format_has_name(const GstStructure *format, const gchar *const *names)
{
    const gchar *name = gst_structure_get_string(format, "encoding-name");

    return name && g_strv_contains(names, name);
}

/* Whether it only goes along with the media, as key presses and retransmissions do. */
static inline gboolean format_is_auxiliary(const GstStructure *format)
{
    static const gchar *const names[] = { "TELEPHONE-EVENT", "CN",      "RTX",        "RED",
                                          "ULPFEC",          "FLEXFEC", "FLEXFEC-03", NULL };

    return format_has_name(format, names);
}
