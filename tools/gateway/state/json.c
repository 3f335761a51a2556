/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "gateway/state/json.h"

#include "gateway/refusal.h"
#include "util/text.h"

#include <float.h>
#include <math.h>

/* Released gateways take line ends and tabs as they stand inside a string, as when a shell puts an
 * SDP file there. JSON wants them escaped. */
static char *escape_controls_in_strings(const char *text)
{
    GString *escaped = g_string_new("");

    for (gboolean in_string = FALSE; *text; text++) {
        in_string ^= *text == '"';
        if (in_string && *text == '\\' && text[1])
            g_string_append_c(escaped, *text++);
        if (in_string && (guchar)*text < ' ')
            g_string_append_printf(escaped, "\\u%04x", *text);
        else
            g_string_append_c(escaped, *text);
    }
    return g_string_free(escaped, FALSE);
}

json_t *json_read_with(const char *data, gsize size, size_t flags, GError **error)
{
    g_autofree char *text = text_decode(data, size, NULL);
    g_autofree char *strict = escape_controls_in_strings(text);
    json_error_t fault;
    g_autoptr(json_t) root = json_loads(strict, flags, &fault);

    if (json_is_object(root))
        return g_steal_pointer(&root);
    if (root) {
        g_set_error(error, REFUSAL, REFUSAL_MALFORMED, "expected one JSON object, in { and }");
        return NULL;
    }

    /* What follows the cause quotes the text, and so perhaps a key. */
    const char *quote = strstr(fault.text, " near '");
    g_set_error(error, REFUSAL, REFUSAL_MALFORMED, "line %d: this is not JSON: %.*s", fault.line,
                (int)(quote ? (gsize)(quote - fault.text) : strlen(fault.text)), fault.text);
    return NULL;
}

char *json_write(json_t *object)
{
    g_autofree char *text = json_dumps(object, JSON_INDENT(2) | JSON_REAL_PRECISION(DBL_DIG));

    return g_strconcat(text, "\n", NULL);
}

gboolean json_allow_only(json_t *object, const char *names, GError **error)
{
    g_auto(GStrv) known = g_strsplit(names, " ", 0);

    for (void *member = json_object_iter(object); member;
         member = json_object_iter_next(object, member))
        if (!g_strv_contains((const char **)known, json_object_iter_key(member)))
            return malformed(error, "there is no field \"%.100s\" here, only: %s",
                             json_object_iter_key(member), names);
    return TRUE;
}

static json_t *find(json_t *object, const char *name)
{
    json_t *node = json_object_get(object, name);

    return json_is_null(node) ? NULL : node;
}

gboolean json_has(json_t *object, const char *name)
{
    return find(object, name) != NULL;
}

gboolean json_require(json_t *object, const char *names, GError **error)
{
    g_auto(GStrv) needed = g_strsplit(names, " ", 0);

    for (char **name = needed; *name; name++)
        if (!find(object, *name))
            return malformed(error, "the field \"%s\" is missing", *name);
    return TRUE;
}

gboolean json_get_number(json_t *object, const char *name, guint low, guint high, guint *value,
                         GError **error)
{
    json_t *node = find(object, name);

    if (!node)
        return TRUE;

    const double number = json_is_number(node) ? json_number_value(node) : -1;
    if (!(number >= low && number <= high) || number != floor(number))
        return malformed(error, "%s must be a whole number from %u to %u", name, low, high);
    *value = (guint)number;
    return TRUE;
}

gboolean json_get_fraction(json_t *object, const char *name, double low, double *value,
                           GError **error)
{
    json_t *node = find(object, name);

    if (node && !(json_number_value(node) >= low && json_number_value(node) <= 1))
        return malformed(error, "%s must be a number from %g to 1", name, low);
    *value = node ? json_number_value(node) : *value;
    return TRUE;
}

static gboolean has_type(json_t *node, json_type type, const char *name, const char *wanted,
                         GError **error)
{
    return json_typeof(node) == type || malformed(error, "%s must be %s", name, wanted);
}

gboolean json_get_flag(json_t *object, const char *name, gboolean *value, GError **error)
{
    json_t *node = find(object, name);

    if (node && !json_is_boolean(node))
        return malformed(error, "%s must be true or false", name);
    *value = node ? json_is_true(node) : *value;
    return TRUE;
}

gboolean json_get_text(json_t *object, const char *name, const char **value, GError **error)
{
    json_t *node = find(object, name);

    if (node && !has_type(node, JSON_STRING, name, "a string", error))
        return FALSE;
    *value = node ? json_string_value(node) : *value;
    return TRUE;
}

gboolean json_get_hex(json_t *object, const char *name, char *to, gsize size, GError **error)
{
    const char *text = "";

    if (!json_get_text(object, name, &text, error))
        return FALSE;
    if (strlen(text) != size - 1 || strspn(text, "0123456789abcdefABCDEF") != size - 1)
        return malformed(error, "%s must be %u hex digits", name, (guint)size - 1);
    for (gsize i = 0; i < size; i++)
        to[i] = g_ascii_tolower(text[i]);
    return TRUE;
}

gboolean json_get_object(json_t *object, const char *name, json_t **value, GError **error)
{
    json_t *node = find(object, name);

    if (node && !has_type(node, JSON_OBJECT, name, "an object", error))
        return FALSE;
    *value = node ? node : *value;
    return TRUE;
}

gboolean json_get_list(json_t *object, const char *name, json_type type, guint most, json_t **value,
                       GError **error)
{
    const char *wanted = type == JSON_STRING    ? "a list of strings"
                         : type == JSON_INTEGER ? "a list of whole numbers"
                                                : "a list of objects";
    json_t *node = find(object, name);

    if (!node)
        return TRUE;
    if (!has_type(node, JSON_ARRAY, name, wanted, error))
        return FALSE;
    *value = node;
    if (json_array_size(*value) > most)
        return malformed(error, "%s has over %u items", name, most);
    for (guint i = 0; i < json_array_size(*value); i++)
        if (!has_type(json_array_get(*value, i), type, name, wanted, error))
            return FALSE;
    return TRUE;
}
