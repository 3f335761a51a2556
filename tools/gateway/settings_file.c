/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "gateway/settings_file.h"

#include "common/cli/cli.h"
#include "gateway/state/state_file.h"

#include <glib/gstdio.h>

enum {
    MAX_FILE_BYTES = 64 << 20
};

static const GOptionEntry *find_option(const GOptionEntry *entries, const char *field)
{
    g_autofree char *name = g_strdelimit(g_ascii_strdown(field, -1), "_", '-');

    for (; entries->long_name; entries++)
        if (g_str_equal(entries->long_name, name) && !g_str_equal(name, "config"))
            return entries;
    return NULL;
}

static gboolean add_value(GPtrArray *arguments, const GOptionEntry *option, json_t *value,
                          GError **error)
{
    const char *name = option->long_name;

    if (json_is_null(value))
        return TRUE;
    if (option->arg == G_OPTION_ARG_NONE) {
        if (json_is_true(value))
            g_ptr_array_add(arguments, g_strconcat("--", name, NULL));
        return json_is_boolean(value) || cli_misuse(error, "%s must be true or false", name);
    }
    if (json_is_integer(value))
        g_ptr_array_add(arguments, g_strdup_printf("--%s=%" JSON_INTEGER_FORMAT, name,
                                                   json_integer_value(value)));
    else if (json_is_string(value))
        g_ptr_array_add(arguments, g_strdup_printf("--%s=%s", name, json_string_value(value)));
    else
        return cli_misuse(error, "%s must be a string or a whole number", name);
    return TRUE;
}

static gboolean add_options(GPtrArray *arguments, const GOptionEntry *entries, json_t *settings,
                            GError **error)
{
    const char *field;
    json_t *value;

    json_object_foreach(settings, field, value)
    {
        const GOptionEntry *option = find_option(entries, field);
        const gboolean is_list =
            option && option->arg == G_OPTION_ARG_STRING_ARRAY && json_is_array(value);

        if (!option && !g_str_equal(field, "instances"))
            return cli_misuse(
                error, "there is no option \"%.100s\": mcfec gateway --help lists them", field);
        for (gsize i = 0; option && i < (is_list ? json_array_size(value) : 1); i++)
            if (!add_value(arguments, option, is_list ? json_array_get(value, i) : value, error))
                return FALSE;
    }
    return TRUE;
}

static json_t *read_object(const char *path, GError **error)
{
    g_autofree char *data = NULL;
    GStatBuf info;
    gsize size;

    if (g_stat(path, &info) != 0)
        cli_fail(error, "%s", g_strerror(errno));
    else if (!S_ISREG(info.st_mode) || info.st_size > MAX_FILE_BYTES)
        cli_fail(error, "it is not a file of at most %d MiB", MAX_FILE_BYTES >> 20);
    else if (g_file_get_contents(path, &data, &size, error))
        return json_read_with(data, size, JSON_REJECT_DUPLICATES, error);
    return NULL;
}

json_t *settings_file_read(const char *path, const GOptionEntry *entries, GPtrArray *arguments,
                           GError **error)
{
    g_autoptr(json_t) settings = read_object(path, error);
    json_t *instances = NULL;

    if (settings && add_options(arguments, entries, settings, error) &&
        json_get_list(settings, "instances", JSON_OBJECT, MAX_INSTANCES, &instances, error))
        return instances ? json_incref(instances) : json_array();
    g_prefix_error(error, "%s: ", path);
    return NULL;
}
