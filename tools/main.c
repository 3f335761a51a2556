/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "commands.h"
#include "common/cli/cli.h"
#include "common/cli/interrupt.h"

#include <locale.h>
#include <mcfec/version.h>

static const struct {
    const char *name;
    command_fn *run;
    const char *summary;
} commands[] = {
#ifdef HAVE_DEMO
    { "demo", demo_command, "Show video through a lossy bearer, without and with FEC" },
#endif
    { "protect", protect_command, "Add FEC to any UDP flow, on one port" },
    { "repair", repair_command, "Repair such a flow, or the session of an SDP, for any player" },
    { "send", send_command, "Stream a file, URI or camera, and write its SDP" },
    { "play", play_command, "Show or record the session of an SDP" },
#ifdef HAVE_GATEWAY
    { "gateway", gateway_command, "Add FEC to UDP flows, under control by HTTP or MB2-C" },
#endif
#ifdef HAVE_MB2
    { "mb2", mb2_command, "Act as an MC server to a gateway: TMGIs, bearers and their tunnels" },
#endif
    { "compare", compare_command, "Measure how a video looks under each scheme" },
    { "eval", eval_command, "Run the cases of 3GPP TR 26.881 with each scheme" },
    { "plan", plan_command, "Find the settings that a stream needs on a bearer" },
    { "mcs", mcs_command, "Find the MCS and FEC that carry the most to a network's users" },
    { "trace", trace_command, "Write a loss trace, or fit the channel model to one" },
};

static void print_usage(void (*print)(const char *, ...))
{
    print("Usage: mcfec COMMAND [OPTION...]\n\n");
    for (size_t i = 0; i < G_N_ELEMENTS(commands); i++)
        print("  %-8s %s\n", commands[i].name, commands[i].summary);
    print("\nmcfec COMMAND --help lists a command's options.\n");
}

#ifdef PLUGIN_DIR
/* The system's GStreamer does not look under another prefix. The user's folders still come first.
 */
static void find_own_plugins(void)
{
    const char *given = g_getenv("GST_PLUGIN_PATH");
    g_autofree char *path =
        g_build_path(G_SEARCHPATH_SEPARATOR_S, given ? given : "", PLUGIN_DIR, NULL);

    g_setenv("GST_PLUGIN_PATH", path, TRUE);
}
#endif

int main(int argc, char **argv)
{
    const char *name = argc > 1 ? argv[1] : "";
    g_autoptr(GError) error = NULL;

    /* Numbers keep their point in every locale, since programs read them. */
    setlocale(LC_CTYPE, "");
    interrupt_init();
#ifdef PLUGIN_DIR
    find_own_plugins();
#endif
    for (size_t i = 0; i < G_N_ELEMENTS(commands); i++) {
        if (!g_str_equal(name, commands[i].name))
            continue;

        g_autofree char *program = g_strconcat("mcfec ", name, NULL);
        g_set_prgname(program);
        if (commands[i].run(argc - 1, argv + 1, &error))
            return 0;
        g_printerr("%s: %s\n", program, error->message);
        return error->domain == G_OPTION_ERROR ? 2 : 1;
    }
    if (g_str_equal(name, "--version")) {
        g_print("mcfec %s\n", MCFEC_VERSION);
        return 0;
    }
    if (g_str_equal(name, "--help") || g_str_equal(name, "-h")) {
        print_usage(g_print);
        return 0;
    }
    if (*name)
        g_printerr("mcfec: there is no command \"%s\"\n", name);
    print_usage(g_printerr);
    return 2;
}
