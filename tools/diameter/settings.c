/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "diameter/settings.h"

#include "common/cli/cli.h"
#include "diameter/mb2c.h"
#include "support/secret.h"

void node_settings_clear(NodeSettings *s)
{
    char *texts[] = { s->host, s->realm, s->certificate_file, s->key_file, s->ca_file };

    for (gsize i = 0; i < G_N_ELEMENTS(texts); i++)
        g_free(texts[i]);
    g_clear_object(&s->address);
    g_strfreev(s->peers);
    g_strfreev(s->relays);
}

#define TEXT_TYPE "(sssqasas(maymaymay)s)"

static char *digest_of_files(const NodeSettings *s)
{
    const char *paths[] = { s->certificate_file, s->key_file, s->ca_file };
    g_autoptr(GChecksum) sum = g_checksum_new(G_CHECKSUM_SHA256);

    for (gsize i = 0; s->ca_file && i < G_N_ELEMENTS(paths); i++) {
        g_autoptr(Secret) text = NULL;

        if (paths[i] && g_file_get_contents(paths[i], &text, NULL, NULL))
            g_checksum_update(sum, (const guchar *)text, -1);
    }
    return g_strdup(g_checksum_get_string(sum));
}

char *node_settings_to_text(const NodeSettings *s)
{
    GInetSocketAddress *name = G_INET_SOCKET_ADDRESS(s->address);
    g_autofree char *address = g_inet_address_to_string(g_inet_socket_address_get_address(name));
    g_autofree char *digest = digest_of_files(s);
    g_autoptr(GVariant) all =
        g_variant_ref_sink(g_variant_new("(sssq^as^as(m^aym^aym^ay)s)", s->host, s->realm, address,
                                         g_inet_socket_address_get_port(name), s->peers, s->relays,
                                         s->certificate_file, s->key_file, s->ca_file, digest));

    return g_variant_print(all, FALSE);
}

void node_settings_from_text(NodeSettings *s, const char *text)
{
    g_autoptr(GVariant) all = g_variant_parse(G_VARIANT_TYPE(TEXT_TYPE), text, NULL, NULL, NULL);
    const char *address;
    guint16 port;

    *s = (NodeSettings){ 0 };
    g_variant_get(all, "(ss&sq^as^as(m^aym^aym^ay)s)", &s->host, &s->realm, &address, &port,
                  &s->peers, &s->relays, &s->certificate_file, &s->key_file, &s->ca_file, NULL);
    s->address = g_inet_socket_address_new_from_string(address, port);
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
