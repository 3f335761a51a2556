/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "gateway/state/json.h"

#include "gateway/refusal.h"
#include "util/text.h"

#include <math.h>

enum {
    MAX_DEPTH = 16
};

static int read_code_unit(const char *escape)
{
    int unit = 0;

    if (escape[0] != '\\' || escape[1] != 'u')
        return -1;
    for (int i = 2; i < 6; i++) {
        if (!g_ascii_isxdigit(escape[i]))
            return -1;
        unit = unit << 4 | g_ascii_xdigit_value(escape[i]);
    }
    return unit;
}

/* Returns where the string that begins here ends, or NULL if it does not or has a bad escape. */
static const char *skip_string(const char *at)
{
    for (at++; *at && *at != '"'; at++) {
        if (*at != '\\')
            continue;

        const int unit = read_code_unit(at);
        if (unit >> 10 == 0x36 && read_code_unit(at + 6) >> 10 == 0x37)
            at += 11;
        else if (unit > 0 && unit >> 11 != 0x1b)
            at += 5;
        else if (!*++at || !strchr("\"\\/bfnrt", *at))
            return NULL;
    }
    return *at ? at : NULL;
}

static const char *skip_digits(const char *at)
{
    const gsize count = strspn(at, "0123456789");

    return count ? at + count : NULL;
}

/* Returns where the number that begins here ends, or NULL if RFC 8259 clause 6 rules it out. */
static const char *skip_number(const char *at)
{
    at += *at == '-';
    at = *at == '0' ? at + 1 : skip_digits(at);
    if (at && *at == '.')
        at = skip_digits(at + 1);
    if (at && g_ascii_tolower(*at) == 'e')
        at = skip_digits(at + 1 + (at[1] == '+' || at[1] == '-'));
    return at && !g_ascii_isalnum(*at) && *at != '.' ? at - 1 : NULL;
}

/* json-glib takes some JavaScript too, reads 0500 as octal, recurses without limit, and aborts on
 * half a surrogate pair. So it is given only one shallow object with sound strings and numbers. */
static gboolean screen(const char *text, GError **error)
{
    guint depth = 0, line = 1;
    gboolean begun = FALSE;

    for (const char *at = text; *at; at++) {
        line += *at == '\n';
        if (g_ascii_isspace(*at))
            continue;
        if (!depth && (begun || *at != '{'))
            return malformed(error, "line %u: expected one JSON object, in { and }", line);
        if (strchr("'/#", *at))
            return malformed(error, "line %u: JSON has no comments or single quotes", line);
        begun = TRUE;
        depth += (*at == '{' || *at == '[') - (*at == '}' || *at == ']');
        if (depth > MAX_DEPTH)
            return malformed(error, "line %u: it is nested over %d deep", line, MAX_DEPTH);
        if (*at == '"' && !(at = skip_string(at)))
            return malformed(error, "line %u: a string has a bad escape, or no end", line);
        if (strchr("+-.0123456789", *at) && !(at = skip_number(at)))
            return malformed(
                error, "line %u: a JSON number is decimal, with no + or zero before it", line);
    }
    return (begun && !depth) || malformed(error, "the JSON is %s", begun ? "cut short" : "empty");
}

JsonObject *json_read(const char *data, gsize size, GError **error)
{
    g_autofree char *text = text_decode(data, size, NULL);
    g_autoptr(JsonParser) parser = json_parser_new();
    g_autoptr(GError) cause = NULL;

    if (!screen(text, error))
        return NULL;
    if (json_parser_load_from_data(parser, text, -1, &cause))
        return json_node_dup_object(json_parser_get_root(parser));

    /* Its message may quote the text, and so a key. Only the line number is taken from it. */
    const char *line = cause->message + strcspn(cause->message, "0123456789");
    g_set_error(error, REFUSAL, REFUSAL_MALFORMED,
                "line %u: this is not JSON: check its commas, colons and quotes",
                MAX((guint)g_ascii_strtoull(line, NULL, 10), 1));
    return NULL;
}

char *json_write(JsonObject *object)
{
    g_autoptr(JsonNode) node = json_node_init_object(json_node_alloc(), object);
    g_autofree char *text = json_to_string(node, TRUE);

    return g_strconcat(text, "\n", NULL);
}

gboolean json_allow_only(JsonObject *object, const char *names, GError **error)
{
    g_auto(GStrv) known = g_strsplit(names, " ", 0);
    g_autoptr(GList) members = json_object_get_members(object);

    for (const GList *member = members; member; member = member->next)
        if (!g_strv_contains((const char **)known, member->data))
            return malformed(error, "there is no field \"%.100s\" here, only: %s",
                             (char *)member->data, names);
    return TRUE;
}

static JsonNode *find(JsonObject *object, const char *name)
{
    JsonNode *node = json_object_get_member(object, name);

    return node && !JSON_NODE_HOLDS_NULL(node) ? node : NULL;
}

gboolean json_require(JsonObject *object, const char *names, GError **error)
{
    g_auto(GStrv) needed = g_strsplit(names, " ", 0);

    for (char **name = needed; *name; name++)
        if (!find(object, *name))
            return malformed(error, "the field \"%s\" is missing", *name);
    return TRUE;
}

gboolean json_get_number(JsonObject *object, const char *name, guint low, guint high, guint *value,
                         GError **error)
{
    JsonNode *node = find(object, name);

    if (!node)
        return TRUE;

    const GType type = json_node_get_value_type(node);
    const double number =
        type == G_TYPE_INT64 || type == G_TYPE_DOUBLE ? json_node_get_double(node) : -1;
    if (!(number >= low && number <= high) || number != floor(number))
        return malformed(error, "%s must be a whole number from %u to %u", name, low, high);
    *value = (guint)number;
    return TRUE;
}

static gboolean has_type(JsonNode *node, GType type, const char *name, const char *wanted,
                         GError **error)
{
    return json_node_get_value_type(node) == type ||
           malformed(error, "%s must be %s", name, wanted);
}

gboolean json_get_flag(JsonObject *object, const char *name, gboolean *value, GError **error)
{
    JsonNode *node = find(object, name);

    if (node && !has_type(node, G_TYPE_BOOLEAN, name, "true or false", error))
        return FALSE;
    *value = node ? json_node_get_boolean(node) : *value;
    return TRUE;
}

gboolean json_get_text(JsonObject *object, const char *name, const char **value, GError **error)
{
    JsonNode *node = find(object, name);

    if (node && !has_type(node, G_TYPE_STRING, name, "a string", error))
        return FALSE;
    *value = node ? json_node_get_string(node) : *value;
    return TRUE;
}

gboolean json_get_hex(JsonObject *object, const char *name, char *to, gsize size, GError **error)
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

gboolean json_get_object(JsonObject *object, const char *name, JsonObject **value, GError **error)
{
    JsonNode *node = find(object, name);

    if (node && !has_type(node, JSON_TYPE_OBJECT, name, "an object", error))
        return FALSE;
    *value = node ? json_node_get_object(node) : *value;
    return TRUE;
}

gboolean json_get_list(JsonObject *object, const char *name, GType type, guint most,
                       JsonArray **value, GError **error)
{
    const char *wanted = type == G_TYPE_STRING  ? "a list of strings"
                         : type == G_TYPE_INT64 ? "a list of whole numbers"
                                                : "a list of objects";
    JsonNode *node = find(object, name);

    if (!node)
        return TRUE;
    if (!has_type(node, JSON_TYPE_ARRAY, name, wanted, error))
        return FALSE;
    *value = json_node_get_array(node);
    if (json_array_get_length(*value) > most)
        return malformed(error, "%s has over %u items", name, most);
    for (guint i = 0; i < json_array_get_length(*value); i++)
        if (!has_type(json_array_get_element(*value, i), type, name, wanted, error))
            return FALSE;
    return TRUE;
}
