/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* mcfec gateway: the FEC function of a BM-SC (3GPP TR 26.881 clauses 5.2 and 7.1). */
#include "commands.h"
#include "common/cli/cli.h"
#include "gateway/mb2c/server.h"
#include "gateway/options.h"
#include "gateway/systemd.h"

#include <glib-unix.h>
#include <sys/resource.h>

static gboolean on_signal(gpointer loop)
{
    g_main_loop_quit(loop);
    return G_SOURCE_CONTINUE;
}

/* An instance has a socket to send on, and two for each flow. */
static void allow_many_sockets(void)
{
    struct rlimit limit;

    if (getrlimit(RLIMIT_NOFILE, &limit) == 0)
        setrlimit(RLIMIT_NOFILE, &(struct rlimit){ limit.rlim_max, limit.rlim_max });
}

static void run(GMainLoop *loop, const Server *server, Registry *registry, const char *mb2c)
{
    g_print("Listening on %s with %u instances\n", server_url(server), registry->instances->len);
    if (mb2c)
        g_print("MB2-C is on %s\n", mb2c);

    const guint watchdog = systemd_begin(registry);
    g_main_loop_run(loop);
    systemd_end(watchdog);
}

static gboolean serve(GMainLoop *loop, GatewayOptions *o, GError **error)
{
    g_autoptr(Registry) registry = registry_new(&o->registry, error);
    g_autoptr(Server) server = registry ? server_new(&o->server, registry, error) : NULL;

    if (!server)
        return FALSE;
    if (!o->mb2c) {
        run(loop, server, registry, NULL);
        return TRUE;
    }
#ifdef HAVE_MB2
    g_autofree char *where = g_strdup_printf("%s, as %s", o->mb2c, o->node.host);
    const gboolean has_started = mb2c_start(&o->node, &o->pool, registry, error);

    if (has_started)
        run(loop, server, registry, where);
    mb2c_stop();
    return has_started;
#else
    return cli_misuse(error, "--mb2c needs a build with freeDiameter");
#endif
}

gboolean gateway_command(int argc, char **argv, GError **error)
{
    g_auto(GatewayOptions) o = { 0 };

    if (!gateway_options_parse(&o, argc, argv, error))
        return FALSE;

    g_autoptr(GMainLoop) loop = g_main_loop_new(NULL, FALSE);
    const guint signals[] = { g_unix_signal_add(SIGTERM, on_signal, loop),
                              g_unix_signal_add(SIGINT, on_signal, loop) };
    allow_many_sockets();

    const gboolean ok = serve(loop, &o, error);
    for (gsize i = 0; i < G_N_ELEMENTS(signals); i++)
        g_source_remove(signals[i]);
    return ok;
}
