/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Who a Diameter node is, and whom it talks to. */
#pragma once

#include <gio/gio.h>

#define DEFAULT_GATEWAY_HOST "gateway.localdomain"
#define DEFAULT_SERVER_HOST "server.localdomain"

typedef struct NodeSettings {
    char *host, *realm;
    GSocketAddress *address; /* to listen on, or to connect to */
    gboolean connects;       /* to its one peer */
    char **peers;
    char **relays; /* peers too, which are trusted to say whom a request is from */
    char *certificate_file, *key_file, *ca_file; /* with the last there is TLS */
} NodeSettings;

/* Fills in what the options left out, and checks the rest. `address` is the value of `option`. */
gboolean node_settings_complete(NodeSettings *s, const char *option, const char *address,
                                GError **error);
void node_settings_clear(NodeSettings *s);

/* Of a node that listens, for another process. The text also changes when one of its files does. */
char *node_settings_to_text(const NodeSettings *s);
void node_settings_from_text(NodeSettings *s, const char *text);

gboolean node_settings_check_name(const char *option, const char *name, GError **error);
gboolean node_settings_name_peer(const NodeSettings *s, const char *host);
gboolean node_settings_name_relay(const NodeSettings *s, const char *host);
