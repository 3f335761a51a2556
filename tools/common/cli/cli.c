/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "common/cli/cli.h"

#include <errno.h>
#include <glib/gstdio.h>
#include <math.h>
#include <mcfec/channel.h>
#include <net/if.h>
#include <unistd.h>

#define PCAP_MAGIC 0xa1b2c3d4U
#define PCAP_NS_MAGIC 0xa1b23c4dU
#define PCAPNG_ORDER_MAGIC 0x1a2b3c4dU

/* GLib's own --help would leave the groups out. */
static G_NORETURN void print_help_and_exit(GOptionContext *context)
{
    g_print("%s", g_option_context_get_help(context, FALSE, NULL));
    exit(EXIT_SUCCESS);
}

static gboolean is_set(const OptionUse *flag)
{
    return flag->value && *(const gboolean *)flag->value;
}

gboolean cli_parse(int *argc, char ***argv, const char *operands, const char *summary,
                   const GOptionEntry *entries, const OptionUse *shared, int max_operands,
                   GError **error)
{
    g_autoptr(GOptionContext) context = g_option_context_new(operands);
    gboolean wants_help = FALSE;
    const GOptionEntry help[] = {
        { "help", 'h', 0, G_OPTION_ARG_NONE, &wants_help, "Show these options", NULL },
        { "help-all", '?', G_OPTION_FLAG_HIDDEN, G_OPTION_ARG_NONE, &wants_help, NULL, NULL },
        { 0 },
    };

    g_option_context_set_summary(context, summary);
    g_option_context_set_help_enabled(context, FALSE);
    g_option_context_add_main_entries(context, help, NULL);
    g_option_context_add_main_entries(context, entries, NULL);
    if (shared)
        shared_options_add(context, shared);
    if (!g_option_context_parse(context, argc, argv, error))
        return FALSE;
    if (wants_help)
        print_help_and_exit(context);
    if (shared && is_set(&shared[OPTION_JSON]) && is_set(&shared[OPTION_CSV]))
        return cli_misuse(error, "give --json or --csv, not both");
    if (*argc > 1 && g_str_equal((*argv)[1], "--")) {
        --*argc;
        ++*argv;
    }
    return *argc - 1 <= max_operands ||
           cli_misuse(error, "unexpected argument \"%s\"", (*argv)[max_operands + 1]);
}

gboolean cli_misuse(GError **error, const char *format, ...)
{
    va_list args;

    va_start(args, format);
    g_propagate_error(error,
                      g_error_new_valist(G_OPTION_ERROR, G_OPTION_ERROR_BAD_VALUE, format, args));
    va_end(args);
    return FALSE;
}

gboolean cli_fail(GError **error, const char *format, ...)
{
    va_list args;

    va_start(args, format);
    g_propagate_error(error, g_error_new_valist(G_FILE_ERROR, G_FILE_ERROR_FAILED, format, args));
    va_end(args);
    return FALSE;
}

gboolean cli_check_range(const char *option, double value, double low, double high, GError **error)
{
    return (value >= low && value <= high) ||
           cli_misuse(error, "--%s is %.10g, but must be from %.10g to %.10g", option, value, low,
                      high);
}

gboolean cli_check_channel(const char *name, GError **error)
{
    return mcfec_markov_preset(name) ||
           cli_misuse(error, "there is no channel \"%s\": use " CLI_PRESETS, name);
}

static gboolean is_magic(guint32 word, guint32 magic)
{
    return word == magic || word == GUINT32_SWAP_LE_BE(magic);
}

gboolean cli_is_capture(const char *path)
{
    FILE *file = g_file_test(path, G_FILE_TEST_IS_REGULAR) ? fopen(path, "rb") : NULL;
    guint32 head[3];

    if (!file)
        return FALSE;

    const gboolean is_capture =
        fread(head, sizeof(head), 1, file) == 1 &&
        (is_magic(head[0], PCAP_MAGIC) || is_magic(head[0], PCAP_NS_MAGIC) ||
         is_magic(head[2], PCAPNG_ORDER_MAGIC));
    fclose(file);
    return is_capture;
}

gboolean cli_check_not_capture(const char *path, GError **error)
{
    return !cli_is_capture(path) ||
           cli_misuse(error,
                      "\"%s\" is a capture: mcfec trace --capture reads its losses, and mcfec plan "
                      "--capture its packets",
                      path);
}

gboolean cli_read_bitrate(const char *option, const char *text, double low, double high,
                          guint64 *bitrate, GError **error)
{
    char *unit;
    double value = g_ascii_strtod(text, &unit);

    value *= g_ascii_tolower(*unit) == 'k' ? 1e3 : *unit == 'M' ? 1e6 : 1;
    if (unit == text || (*unit && (unit[1] || !strchr("kKM", *unit))) ||
        !(value >= low && value <= high))
        return cli_misuse(
            error, "--%s is \"%s\", but must be from %.0f to %.0f bit/s, such as 398400 or 398.4k",
            option, text, low, high);
    *bitrate = (guint64)llround(value);
    return TRUE;
}

static gboolean read_side(const char *text, guint *pixels)
{
    guint64 number = 0;
    const gboolean in_range = g_ascii_string_to_unsigned(text, 10, 32, 4096, &number, NULL);

    *pixels = (guint)number;
    return in_range && number % 2 == 0;
}

gboolean cli_read_size(const char *text, PictureSize *size, GError **error)
{
    g_auto(GStrv) sides = text ? g_strsplit_set(text, "xX", 0) : NULL;

    return !text ||
           (g_strv_length(sides) == 2 && read_side(sides[0], &size->width) &&
            read_side(sides[1], &size->height)) ||
           cli_misuse(
               error,
               "--size is \"%s\", but must be two even numbers from 32 to 4096, such as 1920x1080",
               text);
}

char **cli_split_lists(char **values)
{
    g_autofree char *all = values ? g_strjoinv(",", values) : g_strdup("");
    char **list = g_strsplit(all, ",", 0);

    for (char **item = list; *item; item++)
        g_strstrip(*item);
    return list;
}

gboolean cli_make_folder(const char *path, GError **error)
{
    return (g_mkdir_with_parents(path, 0777) == 0 && g_access(path, W_OK) == 0) ||
           cli_fail(error, "cannot write in the folder \"%s\": %s", path, g_strerror(errno));
}

gboolean cli_check_group(const char *uri, GError **error)
{
    return !uri || (*uri && strlen(uri) <= G_MAXUINT8) ||
           cli_misuse(error, "--group must be a URI of 1 to 255 bytes");
}

gboolean cli_check_interface(const char *name, GError **error)
{
    return !name || if_nametoindex(name) ||
           cli_misuse(error, "there is no network interface \"%s\"", name);
}

static GPtrArray *kept_notes;

void cli_keep_notes(GPtrArray *notes)
{
    kept_notes = notes;
}

void cli_note(const char *format, ...)
{
    va_list args;

    va_start(args, format);
    g_autofree char *text = g_strdup_vprintf(format, args);
    va_end(args);
    if (kept_notes && g_ptr_array_find_with_equal_func(kept_notes, text, g_str_equal, NULL))
        return;
    g_printerr("%s%s\n", isatty(STDERR_FILENO) ? CLI_CLEAR_LINE : "", text);
    if (kept_notes)
        g_ptr_array_add(kept_notes, g_steal_pointer(&text));
}

gboolean cli_is_for_people(void)
{
    return isatty(STDOUT_FILENO);
}

gboolean cli_print(const GString *text, GError **error)
{
    return (fwrite(text->str, 1, text->len, stdout) == text->len && fflush(stdout) == 0) ||
           cli_fail(error, "cannot write the result: %s", g_strerror(errno));
}
