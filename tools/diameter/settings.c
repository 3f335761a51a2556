/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "diameter/settings.h"

#include "common/cli/cli.h"
#include "diameter/mb2c.h"

void node_settings_clear(NodeSettings *s)
{
    char *texts[] = { s->host, s->realm, s->certificate_file, s->key_file, s->ca_file };

    for (gsize i = 0; i < G_N_ELEMENTS(texts); i++)
        g_free(texts[i]);
    g_clear_object(&s->address);
    g_strfreev(s->peers);
    g_strfreev(s->relays);
}

gboolean node_settings_check_name(const char *option, const char *name, GError **error)
{
    return g_regex_match_simple("^[A-Za-z0-9][A-Za-z0-9.-]{0,254}$", name, G_REGEX_DOLLAR_ENDONLY,
                                0) ||
           cli_misuse(error, "--%s is \"%s\", but must be a name of letters, digits, - and .",
                      option, name);
}

static gboolean read_names(const char *option, char ***names, GError **error)
{
    g_auto(GStrv) given = *names;

    *names = cli_split_lists(given);
    for (char **name = *names; *name; name++)
        if (!node_settings_check_name(option, *name, error))
            return FALSE;
    return TRUE;
}

static gboolean read_identity(NodeSettings *s, GError **error)
{
    if (!s->host)
        s->host = g_strdup(s->connects ? DEFAULT_SERVER_HOST : DEFAULT_GATEWAY_HOST);
    if (!s->peers && !s->relays)
        s->peers = g_strsplit(s->connects ? DEFAULT_GATEWAY_HOST : DEFAULT_SERVER_HOST, " ", 0);
    if (!s->realm && !strchr(s->host, '.'))
        return cli_misuse(error, "--origin-host has no domain, so --origin-realm is needed");
    if (!s->realm)
        s->realm = g_strdup(strchr(s->host, '.') + 1);
    return node_settings_check_name("origin-host", s->host, error) &&
           node_settings_check_name("origin-realm", s->realm, error) &&
           read_names("peer", &s->peers, error) && read_names("relay", &s->relays, error);
}

static gboolean read_address(NodeSettings *s, const char *option, const char *text, GError **error)
{
    g_autoptr(GSocketConnectable) name = g_network_address_parse(text, MB2C_PORT, NULL);

    if (!name || !*g_network_address_get_hostname(G_NETWORK_ADDRESS(name)) ||
        !g_network_address_get_port(G_NETWORK_ADDRESS(name)))
        return cli_misuse(error, "--%s is \"%s\", but must be like 127.0.0.1:3868 or [::1]:3868",
                          option, text);

    const char *host = g_network_address_get_hostname(G_NETWORK_ADDRESS(name));
    g_autoptr(GResolver) resolver = g_resolver_get_default();
    GList *found = g_resolver_lookup_by_name(
        resolver, g_str_equal(host, "localhost") ? "127.0.0.1" : host, NULL, error);
    if (!found)
        return FALSE;
    s->address =
        g_inet_socket_address_new(found->data, g_network_address_get_port(G_NETWORK_ADDRESS(name)));

    const gboolean is_loopback = g_inet_address_get_is_loopback(found->data);
    g_resolver_free_addresses(found);
    if (s->ca_file && !s->certificate_file)
        return cli_misuse(error, "--tls-ca needs --tls-cert");
    return is_loopback || s->ca_file ||
           cli_misuse(error,
                      "%s is not loopback, so Diameter needs TLS: give --tls-cert and --tls-ca",
                      host);
}

gboolean node_settings_complete(NodeSettings *s, const char *option, const char *address,
                                GError **error)
{
    return read_identity(s, error) && read_address(s, option, address, error);
}

static gboolean is_among(char **names, const char *host)
{
    for (; *names; names++)
        if (!g_ascii_strcasecmp(*names, host))
            return TRUE;
    return FALSE;
}

gboolean node_settings_name_peer(const NodeSettings *s, const char *host)
{
    return is_among(s->peers, host) || is_among(s->relays, host);
}

gboolean node_settings_name_relay(const NodeSettings *s, const char *host)
{
    return is_among(s->relays, host);
}
