/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "session/sdp/sdp_lines.h"

#include <string.h>

#define MAX_LINE_BYTES 8000
#define MAX_LINE_WARNINGS 10

GQuark mcfec_session_error_quark(void)
{
    return g_quark_from_static_string("mcfec-session-error");
}

gboolean fail(GError **error, const gchar *format, ...)
{
    va_list args;

    va_start(args, format);
    g_propagate_error(
        error, g_error_new_valist(MCFEC_SESSION_ERROR, MCFEC_SESSION_ERROR_INVALID, format, args));
    va_end(args);
    return FALSE;
}

gboolean fail_at(GError **error, guint line, const gchar *format, ...)
{
    va_list args;

    va_start(args, format);
    g_autofree gchar *cause = g_strdup_vprintf(format, args);
    va_end(args);
    return fail(error, "line %u: %s", line, cause);
}

gchar **split_words(const gchar *text, const gchar *separators)
{
    gchar **words = g_strsplit_set(text, separators, 0), **kept = words;

    for (gchar **word = words; *word; word++) {
        if (*g_strstrip(*word))
            *kept++ = *word;
        else
            g_free(*word);
    }
    *kept = NULL;
    return words;
}

gboolean read_parameter(const gchar *list, const gchar *name, guint low, guint high, gint *value)
{
    g_auto(GStrv) words = split_words(list, ";,=: \t");
    guint64 number;

    for (gchar **word = words; *word; word++) {
        if (g_ascii_strcasecmp(*word, name) != 0)
            continue;
        if (!word[1] || !g_ascii_string_to_unsigned(word[1], 10, low, high, &number, NULL))
            return FALSE;
        *value = (gint)number;
        break;
    }
    return TRUE;
}

static gboolean is_line_of(const gchar *line, gchar type)
{
    line += strspn(line, " \t");
    return g_ascii_tolower(*line) == type && line[1 + strspn(line + 1, " \t")] == '=';
}

gchar **split_descriptions(const gchar *text)
{
    gboolean has_media = FALSE;
    gsize lines = 1;

    for (const gchar *end = text; (end = strchr(end, '\n')); lines++) {
        has_media |= is_line_of(++end, 'm');
        if (!has_media || !is_line_of(end, 'v'))
            continue;

        g_autofree gchar *blank = g_strnfill(lines, '\n');
        gchar *both[] = { g_strndup(text, end - text), g_strconcat(blank, end, NULL), NULL };
        return g_memdup2(both, sizeof(both));
    }
    return NULL;
}

static void add_section(GArray *sections, guint line)
{
    const Section section = { .attribute_lines = g_array_new(FALSE, FALSE, sizeof(guint)),
                              .text = g_string_new(""),
                              .line = line };

    g_array_append_val(sections, section);
}

static void clear_section(gpointer section)
{
    g_array_unref(((Section *)section)->attribute_lines);
    g_string_free(((Section *)section)->text, TRUE);
    g_free(((Section *)section)->fault);
}

/* For the attributes that gstreamer-sdp reads, and wants in lower case with no stray space. */
static void tidy_attribute(gchar *text)
{
    for (; g_ascii_isalpha(*text); text++)
        *text = g_ascii_tolower(*text);
    if (*g_strchug(text) == ':')
        g_strchug(text + 1);
}

static gboolean is_media_line(gchar **words)
{
    return g_strv_length(words) >= 3 &&
           g_ascii_string_to_unsigned(g_strdelimit(words[1], "/", '\0'), 10, 0, G_MAXUINT16, NULL,
                                      NULL);
}

/* Returns NULL, or why a line cannot be read. No part of it is quoted, since it may hold a key. */
static const gchar *find_fault(gchar type, const gchar *value)
{
    if (strlen(value) > MAX_LINE_BYTES)
        return "it is over the limit of " G_STRINGIFY(MAX_LINE_BYTES) " bytes";

    g_auto(GStrv) words = split_words(value, " \t");
    if (type == 'm' && !is_media_line(words))
        return "expected m=MEDIA PORT PROTOCOL, with a port from 0 to 65535";
    if (type == 'c' && g_strv_length(words) != 3)
        return "expected c=IN IP4 ADDRESS, or IP6";
    return type == 'a' && (!*value || *value == ':') ? "the attribute has no name" : NULL;
}

static void append_strictly(Section *section, gchar type, gchar *value, GString *clean)
{
    g_auto(GStrv) words = split_words(value, " \t");
    g_autofree gchar *joined = g_strjoinv(" ", words);
    const gsize start = clean->len;

    if (type == 'a' &&
        (!g_ascii_strncasecmp(value, "rtpmap", 6) || !g_ascii_strncasecmp(value, "fmtp", 4)))
        tidy_attribute(value);
    g_string_append_printf(clean, "%c=%s\r\n", type, strchr("mcob", type) ? joined : value);
    g_string_append(section->text, clean->str + start);
}

/* Appends the line in the strict form, and notes where it was. Returns NULL, or why it did not. */
static const gchar *take_line(gchar *line, guint number, GArray *sections, GString *clean)
{
    const gchar type = g_ascii_tolower(line[0]);
    gchar *value = g_strchug(line + 1);

    if (!g_ascii_isalpha(type) || *value != '=')
        return "expected a letter and =, as in v=0";
    value = g_strchug(value + 1);

    const gchar *fault = find_fault(type, value);
    if (type == 'm')
        add_section(sections, number);
    else if (fault)
        return fault;

    Section *section = &g_array_index(sections, Section, sections->len - 1);
    if (fault)
        section->fault = g_strdup_printf("line %u: %s", number, fault);
    if (type == 'a')
        g_array_append_val(section->attribute_lines, number);
    if (type == 'c')
        section->connection_line = number;
    append_strictly(section, type, fault ? (gchar[]){ "application 0 udp unread" } : value, clean);
    return NULL;
}

/* What comes before the first line of SDP, such as the "SDP:" of ffmpeg, needs no remark. */
static void take_lines(gchar **lines, GArray *sections, GString *clean, GPtrArray *warnings)
{
    for (guint i = 0; lines[i]; i++) {
        const gchar *fault =
            *g_strstrip(lines[i]) ? take_line(lines[i], i + 1, sections, clean) : NULL;

        if (fault && clean->len && warnings->len < MAX_LINE_WARNINGS)
            g_ptr_array_add(warnings, g_strdup_printf("line %u is left out: %s", i + 1, fault));
    }
}

GArray *sections_parse(GstSDPMessage *message, const gchar *text, GPtrArray *warnings,
                       GError **error)
{
    g_autoptr(GArray) sections = g_array_new(FALSE, FALSE, sizeof(Section));
    g_autoptr(GString) clean = g_string_new("");
    g_auto(GStrv) lines = g_strsplit_set(text, "\n", 0);

    g_array_set_clear_func(sections, clear_section);
    add_section(sections, 1);
    take_lines(lines, sections, clean, warnings);
    if (!clean->len || sections->len > SESSION_MAX_FLOWS + 1) {
        fail_at(error, 1,
                clean->len ? "it has over %d media sections"
                           : "there is no SDP: it is empty, or has no line such as v=0",
                SESSION_MAX_FLOWS);
        return NULL;
    }

    gst_sdp_message_parse_buffer((const guint8 *)clean->str, (guint)clean->len, message);
    for (guint i = 0; i < sections->len; i++) {
        Section *section = &g_array_index(sections, Section, i);

        section->media = i ? gst_sdp_message_get_media(message, i - 1) : NULL;
        section->attributes = i ? section->media->attributes : message->attributes;
    }
    return g_steal_pointer(&sections);
}

const gchar *section_attribute(const Section *section, const gchar *name, guint nth, guint *line)
{
    for (guint i = 0; i < MIN(section->attributes->len, section->attribute_lines->len); i++) {
        GstSDPAttribute *a = &g_array_index(section->attributes, GstSDPAttribute, i);

        if (g_ascii_strcasecmp(g_strchomp(a->key), name) != 0 || nth--)
            continue;
        *line = g_array_index(section->attribute_lines, guint, i);
        return a->value ? g_strchug(a->value) : "";
    }
    return NULL;
}

gboolean section_has_protocol(const Section *section, const gchar *part)
{
    g_autofree gchar *protocol = g_ascii_strup(section->media->proto, -1);

    return strstr(protocol, part) != NULL;
}
