/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Gives instances the ports that their packets come to. */
#pragma once

#include "gateway/datapath/instance.h"

typedef struct PortAllocator {
    Address host;
    guint first, last, next;
    const char *interface; /* to join groups on, or NULL */
} PortAllocator;

/* Binds each input socket: to the port in the setup or, if it has none yet, to the next that is
 * free. */
gboolean port_allocator_bind(PortAllocator *ports, Instance *instance, GError **error);

/* Whether a flow can come in there: at a group, or at one of the gateway's own ports. */
gboolean port_allocator_may_take(const PortAllocator *ports, const Address *address);

void port_allocator_join_again(const PortAllocator *ports, const Instance *instance);

gboolean port_allocator_have_room(const PortAllocator *ports);
