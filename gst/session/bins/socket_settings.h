/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The properties that mcfecsink and mcfecsrc both have for their sockets. */
#pragma once

#include "base/properties.h"
#include "support/tx_socket.h"

static inline GParamSpec *multicast_iface_spec(void)
{
    return g_param_spec_string(
        "multicast-iface", "Multicast interface",
        "The network interface for multicast and link-local addresses (empty = by route)", NULL,
        G_PARAM_READWRITE | G_PARAM_STATIC_STRINGS);
}

static inline GParamSpec *qos_dscp_spec(const gchar *blurb)
{
    return g_param_spec_int("qos-dscp", "DSCP", blurb, -1, MAX_DSCP, -1,
                            G_PARAM_READWRITE | G_PARAM_STATIC_STRINGS);
}

static inline GParamSpec *bind_address_spec(const gchar *blurb)
{
    return g_param_spec_string("bind-address", "Bind address", blurb, NULL,
                               G_PARAM_READWRITE | G_PARAM_STATIC_STRINGS);
}
