/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "gateway/reload.h"

#include "common/cli/cli.h"
#include "gateway/declared.h"
#include "gateway/descriptors.h"
#include "gateway/log.h"
#include "gateway/mb2c/server.h"

#define WHO "SIGHUP"

static gboolean check_fixed(const GatewayOptions *a, const GatewayOptions *b, GError **error)
{
    const struct {
        const char *name;
        gboolean differs;
    } fixed[] = {
        { "listen", g_strcmp0(a->listen, b->listen) },
        { "ingest", g_strcmp0(a->ingest, b->ingest) },
        { "ports", g_strcmp0(a->ports, b->ports) },
        { "iface", g_strcmp0(a->interface, b->interface) },
        { "state", g_strcmp0(a->state, b->state) },
        { "threads", a->threads != b->threads },
        { "tls-cert", !a->node.certificate_file != !b->node.certificate_file },
        { "mb2c", g_strcmp0(a->mb2c, b->mb2c) },
        { "origin-host", g_strcmp0(a->node.host, b->node.host) },
        { "origin-realm", g_strcmp0(a->node.realm, b->node.realm) },
        { "tmgis", g_strcmp0(a->tmgis, b->tmgis) },
        { "tmgi-lifetime", a->lifetime_s != b->lifetime_s },
        { "heartbeat", a->heartbeat_s != b->heartbeat_s },
        { "sync", g_strcmp0(a->sync, b->sync) },
        { "sync-period", a->sync_period_ms != b->sync_period_ms },
        { "sync-delay", a->sync_delay_ms != b->sync_delay_ms },
    };

    for (gsize i = 0; i < G_N_ELEMENTS(fixed); i++)
        if (fixed[i].differs)
            return cli_fail(error, "--%s can be changed only by a restart", fixed[i].name);
    return TRUE;
}

static gboolean check_address(const Setup *setup, const Address *address,
                              const AllowList *allow_list, GError **error)
{
    if (!address->port)
        return TRUE;

    const McfecSockAddr place = address_to_sock_addr(address);
    return allow_list_judge(allow_list, &place) != ALLOW_LIST_IS_OUTSIDE ||
           cli_fail(error, "instance %s uses %s, which --allow leaves out",
                    *setup->name ? setup->name : setup->id, address->host);
}

static gboolean check_setup(const Setup *setup, const AllowList *allow_list, GError **error)
{
    gboolean ok = check_address(setup, &setup->sync.to, allow_list, error);

    for (guint i = 0; ok && i < setup_destination_count(setup); i++)
        ok = check_address(setup, setup_destination(setup, i), allow_list, error);
    for (guint i = 0; ok && i < setup->routes->len; i++) {
        const Address *ingest = &setup_route(setup, i)->ingest;

        ok = !ingest->port || !address_is_multicast(ingest) ||
             check_address(setup, ingest, allow_list, error);
    }
    return ok;
}

/* Or the next start would fail. */
static gboolean check_allowed(const Registry *registry, const GPtrArray *declared,
                              const AllowList *allow_list, GError **error)
{
    gboolean ok = TRUE;

    for (guint i = 0; ok && i < registry->instances->len; i++) {
        const Setup *setup = ((Instance *)registry->instances->pdata[i])->setup;

        ok = *setup->declaration || check_setup(setup, allow_list, error);
    }
    for (guint i = 0; ok && i < declared->len; i++)
        ok = check_setup(declared->pdata[i], allow_list, error);
    return ok;
}

static void take_ranges(Gateway *g, GatewayOptions *fresh)
{
    g_autofree char *before = g->options->allow ? g_strjoinv(",", g->options->allow) : NULL;
    g_autofree char *after = fresh->allow ? g_strjoinv(",", fresh->allow) : NULL;
    AllowList *list = &g->options->registry.allow_list;

    if (!g_strcmp0(before, after))
        return;
    g_ptr_array_add(g->old_ranges, list->allowed);
    g_atomic_pointer_set(&list->allowed, g_steal_pointer(&fresh->registry.allow_list.allowed));
    g_strfreev(g->options->allow);
    g->options->allow = g_steal_pointer(&fresh->allow);
}

static GPtrArray *read_again(const Gateway *g, GatewayOptions *fresh, GError **error)
{
    if ((!descriptors_suffice() && !cli_fail(error, DESCRIPTORS_ARE_SHORT)) ||
        !gateway_options_parse(fresh, g->argc, g->argv, error) ||
        !check_fixed(g->options, fresh, error))
        return NULL;

    g_autoptr(GPtrArray) declared = declared_read(fresh->instances, &fresh->registry, error);
    return declared && check_allowed(g->registry, declared, &fresh->registry.allow_list, error)
               ? g_steal_pointer(&declared)
               : NULL;
}

void gateway_reload(Gateway *g)
{
    g_auto(GatewayOptions) fresh = { 0 };
    g_autoptr(GError) error = NULL;
    g_autoptr(GPtrArray) declared = read_again(g, &fresh, &error);

    if (!declared) {
        log_line(LOG_WARNING, WHO, "Not reloaded, and the settings stay as they were: %s",
                 error->message);
        return;
    }
    log_set_json(fresh.logs_json);
    server_set_credentials(g->server, &fresh.credentials);
    take_ranges(g, &fresh);
#ifdef HAVE_MB2
    if (fresh.mb2c)
        mb2c_reload(&fresh.node);
#endif
    if (declared_apply(g->registry, declared, &error))
        log_line(LOG_CHANGE, WHO, "Reloaded");
    else
        log_line(LOG_WARNING, WHO, "Reloaded, except for %s", error->message);
}
