/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* mcfec gateway: the FEC function of a BM-SC (3GPP TR 26.881 clauses 5.2 and 7.1). */
#include "commands.h"
#include "common/cli/cli.h"
#include "diameter/node_process.h"
#include "gateway/declared.h"
#include "gateway/descriptors.h"
#include "gateway/log.h"
#include "gateway/mb2c/server.h"
#include "gateway/reload.h"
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

static gboolean on_hang_up(gpointer gateway)
{
    gateway_reload(gateway);
    return G_SOURCE_CONTINUE;
}

static void run(GMainLoop *loop, const Gateway *g)
{
    g_print("Listening on %s with %u instances\n", server_url(g->server),
            g->registry->instances->len);
    if (g->options->mb2c)
        g_print("MB2-C is on %s, as %s\n", g->options->mb2c, g->options->node.host);

    const guint watchdog = systemd_begin(g->registry);
    g_main_loop_run(loop);
    systemd_end(watchdog);
}

static gboolean serve(GMainLoop *loop, Gateway *g, GError **error)
{
    GatewayOptions *o = g->options;
    g_autoptr(GPtrArray) declared = declared_read(o->instances, &o->registry, error);
    g_autoptr(Registry) registry = g->registry =
        declared ? registry_new(&o->registry, error) : NULL;
    g_autoptr(Server) server = g->server =
        registry && declared_apply(registry, declared, error)
            ? server_new(o->address, &o->credentials, registry, error)
            : NULL;

    if (!server)
        return FALSE;
    if (!o->mb2c) {
        run(loop, g);
        return TRUE;
    }
#ifdef HAVE_MB2
    const gboolean has_started = mb2c_start(&o->node, &o->pool, registry, error);

    if (has_started)
        run(loop, g);
    mb2c_stop();
    return has_started;
#else
    return cli_misuse(error, "--mb2c needs a build with freeDiameter");
#endif
}

gboolean gateway_command(int argc, char **argv, GError **error)
{
    g_auto(GatewayOptions) o = { 0 };

#ifdef HAVE_MB2
    if (argc == 2 && g_str_equal(argv[1], NODE_PROCESS_ARGUMENT))
        return node_process_run();
#endif
    if (!gateway_options_parse(&o, argc, argv, error))
        return FALSE;

    g_autoptr(GMainLoop) loop = g_main_loop_new(NULL, FALSE);
    g_autoptr(GPtrArray) old_ranges =
        g_ptr_array_new_with_free_func((GDestroyNotify)g_ptr_array_unref);
    Gateway gateway = { argc, argv, &o, .old_ranges = old_ranges };
    const guint signals[] = { g_unix_signal_add(SIGTERM, on_signal, loop),
                              g_unix_signal_add(SIGINT, on_signal, loop),
                              g_unix_signal_add(SIGHUP, on_hang_up, &gateway) };
    allow_many_sockets();
    descriptors_suffice();
    log_start();
    log_set_json(o.logs_json);

    const gboolean ok = serve(loop, &gateway, error);
    log_stop();
    for (gsize i = 0; i < G_N_ELEMENTS(signals); i++)
        g_source_remove(signals[i]);
    return ok;
}
