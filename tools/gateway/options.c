/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "gateway/options.h"

#include "common/cli/cli.h"
#include "diameter/certificates.h"
#include "gateway/settings_file.h"
#include "util/text.h"

#include <stdio.h>

#define DEFAULT_TMGIS "00000100f110-ffffff00f110"

enum {
    DEFAULT_PORT = 8088,
    DEFAULT_LIFETIME_S = 3600,
    DEFAULT_HEARTBEAT_S = 30,
    MAX_HEARTBEAT_S = 86400,
    MAX_TOKEN_FILE_BYTES = 4096,
    MAX_THREADS = 256,
    NOT_GIVEN = G_MININT,
};

void gateway_options_clear(GatewayOptions *o)
{
    char *texts[] = { o->listen, o->config, o->token_file, o->read_token_file,
                      o->ingest, o->ports,  o->interface,  o->state,
                      o->mb2c,   o->tmgis,  o->sync };

    for (gsize i = 0; i < G_N_ELEMENTS(texts); i++)
        g_free(texts[i]);
    g_strfreev(o->allow);
    g_clear_object(&o->address);
    credentials_clear(&o->credentials);
    json_decref(o->instances);
    g_clear_pointer(&o->registry.allow_list.allowed, g_ptr_array_unref);
    node_settings_clear(&o->node);
}

static gboolean read_listen(GatewayOptions *o, GError **error)
{
    g_autofree char *uri = g_strconcat("//", o->listen ? o->listen : "localhost", NULL);
    g_autofree char *host = NULL;
    g_autofree char *path = NULL;
    int port = -1;

    g_uri_split(uri, G_URI_FLAGS_NONE, NULL, NULL, &host, &port, &path, NULL, NULL, NULL);

    g_autoptr(GInetAddress) address =
        host && path && !*path
            ? g_inet_address_new_from_string(g_str_equal(host, "localhost") ? "127.0.0.1" : host)
            : NULL;
    if (!address)
        return cli_misuse(
            error, "--listen is \"%s\", but must be like 127.0.0.1:8088 or [::1]:8088", o->listen);
    if (!g_inet_address_get_is_loopback(address) && !(o->token_file && o->node.certificate_file))
        return cli_misuse(error, "%s is not loopback, so --token-file and --tls-cert are needed",
                          host);
    o->address = g_inet_socket_address_new(address, port < 0 ? DEFAULT_PORT : port);
    return TRUE;
}

static gboolean read_token(const char *path, char **token, GError **error)
{
    char data[MAX_TOKEN_FILE_BYTES];
    FILE *file = fopen(path, "rb");

    if (!file)
        return cli_fail(error, "%s: %s", path, g_strerror(errno));

    const gsize size = fread(data, 1, sizeof(data), file);
    fclose(file);
    *token = g_strstrip(text_decode(data, size, NULL));
    return (size < sizeof(data) && g_regex_match_simple("^[!-~]{16,1024}$", *token, 0, 0)) ||
           cli_fail(error, "%s: expected a token of 16 to 1024 ASCII characters, with no space",
                    path);
}

static gboolean read_security(GatewayOptions *o, GError **error)
{
    Credentials *c = &o->credentials;

    if (o->node.key_file && !o->node.certificate_file)
        return cli_misuse(error, "--tls-key needs --tls-cert");
    if (o->read_token_file && !o->token_file)
        return cli_misuse(error, "--read-token-file needs --token-file");
    if ((o->token_file && !read_token(o->token_file, &c->token, error)) ||
        (o->read_token_file && !read_token(o->read_token_file, &c->read_token, error)))
        return FALSE;
    if (c->read_token && g_str_equal(c->read_token, c->token))
        return cli_misuse(error, "--read-token-file has the same token as --token-file");
    if (!o->node.certificate_file)
        return TRUE;
    c->certificate = g_tls_certificate_new_from_files(
        o->node.certificate_file, o->node.key_file ? o->node.key_file : o->node.certificate_file,
        error);
    g_prefix_error(error, "%s: ", o->node.certificate_file);
    return c->certificate != NULL;
}

static gboolean read_ports(RegistryConfig *registry, const char *text, GError **error)
{
    g_auto(GStrv) ends = g_strsplit(text, "-", 0);
    guint64 first, last;

    if (g_strv_length(ends) != 2 ||
        !g_ascii_string_to_unsigned(ends[0], 10, 1, G_MAXUINT16, &first, NULL) ||
        !g_ascii_string_to_unsigned(ends[1], 10, first, G_MAXUINT16, &last, NULL))
        return cli_misuse(error, "--ports is \"%s\", but must be a range such as 20000-29999",
                          text);
    registry->allow_list.first_port = (guint)first;
    registry->allow_list.last_port = (guint)last;
    return TRUE;
}

static gboolean read_registry_options(GatewayOptions *o, GError **error)
{
    g_auto(GStrv) allow =
        cli_split_lists(o->allow ? o->allow : (char *[]){ "127.0.0.0/8,::1", NULL });
    g_autoptr(GError) cause = NULL;
    RegistryConfig *registry = &o->registry;

    registry->state_path = o->state;
    registry->allow_list.allowed = ranges_parse(allow, &cause);
    if (!registry->allow_list.allowed)
        return cli_misuse(error, "--allow: %s", cause->message);
    if (!address_init(&registry->ingest, o->ingest ? o->ingest : "127.0.0.1", 0, &cause))
        return cli_misuse(error, "--ingest: %s", cause->message);
    if (address_is_multicast(&registry->ingest))
        return cli_misuse(error, "--ingest must be an address of this host, and not a group");

    g_autoptr(GSocket) trial = address_bind(&registry->ingest, &cause);
    if (!trial)
        return cli_fail(error, "--ingest: %s", cause->message);
    registry->allow_list.ingest = address_to_sock_addr(&registry->ingest);
    registry->threads = o->threads;
    registry->interface = o->interface;
    return cli_check_interface(o->interface, error) &&
           cli_check_range("threads", o->threads, 1, MAX_THREADS, error) &&
           read_ports(registry, o->ports ? o->ports : "20000-29999", error);
}

static gboolean read_pool(GatewayOptions *o, GError **error)
{
    const char *text = o->tmgis ? o->tmgis : DEFAULT_TMGIS;

    if (!g_regex_match_simple("^[[:xdigit:]]{6}([[:xdigit:]]{6})-[[:xdigit:]]{6}\\1$", text,
                              G_REGEX_CASELESS, 0))
        return cli_misuse(
            error, "--tmgis is \"%s\", but must be two TMGIs of one PLMN, as in " DEFAULT_TMGIS,
            text);

    const guint64 first = g_ascii_strtoull(text, NULL, 16),
                  last = g_ascii_strtoull(strchr(text, '-') + 1, NULL, 16);
    o->pool =
        (TmgiPool){ .first = first >> 24,
                    .last = last >> 24,
                    .plmn = first & 0xffffff,
                    .lifetime_s = o->lifetime_s == NOT_GIVEN ? DEFAULT_LIFETIME_S : o->lifetime_s,
                    .heartbeat_s =
                        o->heartbeat_s == NOT_GIVEN ? DEFAULT_HEARTBEAT_S : o->heartbeat_s };
    return (first <= last || cli_misuse(error, "--tmgis must have the lower one first")) &&
           cli_check_range("heartbeat", (int)o->pool.heartbeat_s, 0, MAX_HEARTBEAT_S, error) &&
           cli_check_range("tmgi-lifetime", (int)o->pool.lifetime_s, 1, MAX_LIFETIME_S, error);
}

static gboolean read_sync(GatewayOptions *o, GError **error)
{
    Sync *sync = &o->registry.sync;
    g_autoptr(GError) cause = NULL;

    if (!o->sync)
        return (o->sync_period_ms == NOT_GIVEN && o->sync_delay_ms == NOT_GIVEN) ||
               cli_misuse(error, "--sync-period and --sync-delay are for --sync");
    if (!address_parse(&sync->to, o->sync, 0, &cause))
        return cli_misuse(error, "--sync: %s", cause->message);
    sync->period_ms = o->sync_period_ms == NOT_GIVEN ? SETUP_SYNC_PERIOD_MS : o->sync_period_ms;
    sync->delay_ms = o->sync_delay_ms == NOT_GIVEN ? sync->period_ms : (guint)o->sync_delay_ms;

    const McfecSockAddr place = address_to_sock_addr(&sync->to);
    const char *fault = sync_check_times(sync);
    if (allow_list_judge(&o->registry.allow_list, &place) != ALLOW_LIST_ALLOWS)
        fault = "--sync must be inside --allow, and not among the gateway's own --ports";
    return !fault || cli_misuse(error, "%s", fault);
}

static gboolean read_mb2c(GatewayOptions *o, GError **error)
{
    const NodeSettings *n = &o->node;

    if (o->mb2c)
        return node_settings_complete(&o->node, "mb2c", o->mb2c, error) && read_pool(o, error) &&
               read_sync(o, error);
    if (n->host || n->realm || n->peers || n->relays || n->ca_file || o->tmgis ||
        o->lifetime_s != NOT_GIVEN || o->heartbeat_s != NOT_GIVEN)
        return cli_misuse(error, "the options for Diameter need --mb2c");
    return (!o->sync ||
            cli_misuse(
                error,
                "--sync is for the bearers of --mb2c. Over HTTP, a request has the field sync")) &&
           read_sync(o, error);
}

/* GnuTLS comes with Diameter. GLib would not mind a key of another certificate. */
static gboolean check_certificate(G_GNUC_UNUSED const GatewayOptions *o,
                                  G_GNUC_UNUSED GError **error)
{
#ifdef HAVE_MB2
    return !o->node.certificate_file || certificates_check(&o->node, error);
#else
    return TRUE;
#endif
}

/* The settings file's options come first, so that the command line overrides them. */
static gboolean read_arguments(GatewayOptions *o, int argc, char **argv,
                               const GOptionEntry *entries, GError **error)
{
    g_autoptr(GPtrArray) all = g_ptr_array_new_with_free_func(g_free);
    const char *path = NULL;

    g_ptr_array_add(all, g_strdup(argv[0]));
    for (int i = 1; i < argc; i++)
        path = g_str_has_prefix(argv[i], "--config=") ? strchr(argv[i], '=') + 1
               : g_str_equal(argv[i], "--config")     ? argv[i + 1]
                                                      : path;
    if (path && !(o->instances = settings_file_read(path, entries, all, error)))
        return FALSE;
    for (int i = 1; i < argc; i++)
        g_ptr_array_add(all, g_strdup(argv[i]));
    argc = (int)all->len;
    g_ptr_array_add(all, NULL);

    g_autofree char **copy = g_memdup2(all->pdata, all->len * sizeof(char *));
    argv = copy;
    return cli_parse(&argc, &argv, NULL,
                     "Adds FEC to UDP flows, under control by HTTP or by MB2-C.", entries, NULL, 0,
                     error);
}

gboolean gateway_options_parse(GatewayOptions *o, int argc, char **argv, GError **error)
{
    const GOptionEntry entries[] = {
        { "config", 0, 0, G_OPTION_ARG_FILENAME, &o->config,
          "These options in JSON, and instances to run; SIGHUP reads it again", "FILE" },
        { "listen", 0, 0, G_OPTION_ARG_STRING, &o->listen, "For control (127.0.0.1:8088)",
          "ADDRESS:PORT" },
        { "token-file", 0, 0, G_OPTION_ARG_FILENAME, &o->token_file,
          "The token that each request must bear", "FILE" },
        { "read-token-file", 0, 0, G_OPTION_ARG_FILENAME, &o->read_token_file,
          "A second token, which can only read", "FILE" },
        { "log-json", 0, 0, G_OPTION_ARG_NONE, &o->logs_json,
          "Write the log as JSON, all on standard output", NULL },
        { "tls-cert", 0, 0, G_OPTION_ARG_FILENAME, &o->node.certificate_file,
          "A PEM certificate, for HTTPS and Diameter", "FILE" },
        { "tls-key", 0, 0, G_OPTION_ARG_FILENAME, &o->node.key_file, "Its key, if not in that file",
          "FILE" },
        { "allow", 0, 0, G_OPTION_ARG_STRING_ARRAY, &o->allow,
          "Addresses that may be sent to, such as 232.0.0.0/8 (loopback)", "RANGE,..." },
        { "ingest", 0, 0, G_OPTION_ARG_STRING, &o->ingest, "Where flows come in (127.0.0.1)",
          "ADDRESS" },
        { "ports", 0, 0, G_OPTION_ARG_STRING, &o->ports, "The UDP ports for that (20000-29999)",
          "FIRST-LAST" },
        { "multicast-iface", 0, 0, G_OPTION_ARG_STRING, &o->interface, "The same as --iface",
          "NAME" },
        { "iface", 0, 0, G_OPTION_ARG_STRING, &o->interface,
          "Send multicast here, whatever the routes say", "NAME" },
        { "state", 0, 0, G_OPTION_ARG_FILENAME, &o->state, "Keep instances across restarts",
          "FILE" },
        { "threads", 0, 0, G_OPTION_ARG_INT, &o->threads, "That move packets (one for each core)",
          "N" },
        { "mb2c", 0, 0, G_OPTION_ARG_STRING, &o->mb2c, "Also take control by Diameter, here",
          "HOST:PORT" },
        { "origin-host", 0, 0, G_OPTION_ARG_STRING, &o->node.host,
          "The gateway's name in Diameter (" DEFAULT_GATEWAY_HOST ")", "NAME" },
        { "origin-realm", 0, 0, G_OPTION_ARG_STRING, &o->node.realm,
          "Its realm (that name's domain)", "NAME" },
        { "peer", 0, 0, G_OPTION_ARG_STRING_ARRAY, &o->node.peers,
          "A server or relay that gets in (" DEFAULT_SERVER_HOST ")", "NAME" },
        { "relay", 0, 0, G_OPTION_ARG_STRING_ARRAY, &o->node.relays,
          "A relay that is trusted to say whom a request is from", "NAME" },
        { "tls-ca", 0, 0, G_OPTION_ARG_FILENAME, &o->node.ca_file,
          "Use TLS for Diameter, with peers that this has signed", "FILE" },
        { "tmgis", 0, 0, G_OPTION_ARG_STRING, &o->tmgis, "To hand out (" DEFAULT_TMGIS ")",
          "FIRST-LAST" },
        { "tmgi-lifetime", 0, 0, G_OPTION_ARG_INT, &o->lifetime_s,
          "Until one must be refreshed (3600)", "SECONDS" },
        { "heartbeat", 0, 0, G_OPTION_ARG_INT, &o->heartbeat_s,
          "Ask a silent server whether it is there this often, or with 0 never (30)", "SECONDS" },
        { "sync", 0, 0, G_OPTION_ARG_STRING, &o->sync,
          "Send bearers in SYNC, each to a port from this one up", "ADDRESS:PORT" },
        { "sync-period", 0, 0, G_OPTION_ARG_INT, &o->sync_period_ms,
          "The radio's scheduling period (40)", "MS" },
        { "sync-delay", 0, 0, G_OPTION_ARG_INT, &o->sync_delay_ms,
          "The time allowed to reach every cell (one period)", "MS" },
        { 0 },
    };

    o->threads = (int)MIN(g_get_num_processors(), MAX_THREADS);
    o->lifetime_s = o->heartbeat_s = o->sync_period_ms = o->sync_delay_ms = NOT_GIVEN;
    return read_arguments(o, argc, argv, entries, error) && read_listen(o, error) &&
           read_security(o, error) && read_registry_options(o, error) && read_mb2c(o, error) &&
           check_certificate(o, error);
}
