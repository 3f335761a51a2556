#include "cli.h"

#include <mcfec/channel.h>

gboolean cli_parse(int *argc, char ***argv, const char *operands, const char *summary,
                   const GOptionEntry *entries, int max_operands, GError **error)
{
    g_autoptr(GOptionContext) context = g_option_context_new(operands);

    g_option_context_set_summary(context, summary);
    g_option_context_add_main_entries(context, entries, NULL);
    if (!g_option_context_parse(context, argc, argv, error))
        return FALSE;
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
           cli_misuse(error,
                      "there is no channel \"%s\": use none, or pedestrian-N or vehicular-N with N "
                      "one of 1, 5, 10 and 20",
                      name);
}
