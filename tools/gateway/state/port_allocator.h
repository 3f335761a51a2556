/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Gives instances the ports that their packets come to. */
#pragma once

#include "gateway/datapath/instance.h"

typedef struct Ports {
    Address host;
    guint first, last, next;
} Ports;

/* Binds each inlet: to the port in the setup or, if it has none yet, to the next that is free. */
gboolean ports_bind(Ports *ports, Instance *instance, GError **error);

gboolean ports_have_room(const Ports *ports);
