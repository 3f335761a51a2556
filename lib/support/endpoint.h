/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Small things about the endpoints of an SDP. */
#pragma once

#include <mcfec/session.h>

static inline gboolean endpoint_is_same(const McfecEndpoint *a, const McfecEndpoint *b)
{
    return a->port == b->port &&
           !g_ascii_strcasecmp(a->address ? a->address : "", b->address ? b->address : "");
}

/* The interface that the address itself names, or else `otherwise`, or NULL if that is empty. */
static inline const gchar *endpoint_interface(const McfecEndpoint *e, const gchar *otherwise)
{
    return e->zone ? e->zone : otherwise && *otherwise ? otherwise : NULL;
}

static inline void endpoint_clear(McfecEndpoint *e)
{
    g_free(e->address);
    g_free(e->zone);
    g_strfreev(e->sources);
    *e = (McfecEndpoint){ 0 };
}
