/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Gets SDP text into gstreamer-sdp, which neither checks it nor says where anything came from. */
#pragma once

#include <gst/sdp/sdp.h>
#include <mcfec/session.h>

enum {
    SESSION_MAX_FLOWS = 300,
};

/* The session's own part, or one media section. */
typedef struct Section {
    const GstSDPMedia *media; /* NULL for the session */
    GArray *attributes;       /* of GstSDPAttribute; the message's own */
    GArray *attribute_lines;
    GString *text; /* its lines, in the strict form */
    guint line, connection_line;
    gchar
        *fault; /* why its m= line cannot be read, or NULL. The message then has one with port 0. */
} Section;

/* Index 0 is the session's own part. */
static inline const Section *section_at(const GArray *sections, guint index)
{
    return &g_array_index(sections, Section, index);
}

/* If a second description follows the first, returns both, with blank lines before the second that
 * keep its lines' numbers. Else NULL. */
gchar **split_descriptions(const gchar *text);

/* Fills the message, and returns its sections with the session's first. Any other line that
 * cannot be read is left out, with a sentence added to `warnings`. */
GArray *sections_parse(GstSDPMessage *message, const gchar *text, GPtrArray *warnings,
                       GError **error);

/* The value of the nth attribute of this name, in any case, or NULL. Sets its line. */
const gchar *section_attribute(const Section *section, const gchar *name, guint nth, guint *line);

/* A media section's own hides the session's, even if it is empty. NULL if neither has it. */
static inline const gchar *inherited_attribute(const Section *session, const Section *media,
                                               const gchar *name)
{
    guint line;
    const gchar *own = section_attribute(media, name, 0, &line);

    return own ? own : section_attribute(session, name, 0, &line);
}

static inline gboolean has_attribute(const Section *session, const Section *media,
                                     const gchar *name)
{
    return inherited_attribute(session, media, name) != NULL;
}

/* Whether its m= line's protocol has this part, which is in upper case, in any case. */
gboolean section_has_protocol(const Section *section, const gchar *part);

/* Each sets the error and returns FALSE. */
gboolean fail(GError **error, const gchar *format, ...) G_GNUC_PRINTF(2, 3);
gboolean fail_at(GError **error, guint line, const gchar *format, ...) G_GNUC_PRINTF(3, 4);

/* The parts of a value that are not empty. */
gchar **split_words(const gchar *text, const gchar *separators);

/* Reads NAME=N or NAME:N from such a list. Returns FALSE if it is there, but out of range. */
gboolean read_parameter(const gchar *list, const gchar *name, guint low, guint high, gint *value);
