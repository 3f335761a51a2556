/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The names of 3GPP's services, as an SDP has them. */
#pragma once

#include <mcfec/session.h>

static inline const gchar *service_name(McfecService service)
{
    return service == MCFEC_SERVICE_MCPTT ? "MCPTT" : "MCVideo";
}

/* The name may be in any case, or NULL. */
static inline McfecService service_of_name(const gchar *name)
{
    for (McfecService s = MCFEC_SERVICE_MCVIDEO; name && s <= MCFEC_SERVICE_MCPTT; s++)
        if (!g_ascii_strcasecmp(name, service_name(s)))
            return s;
    return MCFEC_SERVICE_NONE;
}
