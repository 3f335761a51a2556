/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Makes and frees the flows of a session. */
#pragma once

#include "support/endpoint.h"
#include "support/fec_code.h"

void crypto_clear(McfecCrypto *crypto);
McfecSourceFlow *source_flow_new(guint line);
void source_flow_free(gpointer flow);
void repair_flow_free(gpointer flow);

/* Whether it is a general purpose subchannel, on which maps come. */
static inline gboolean flow_carries_maps(const McfecSourceFlow *flow)
{
    return flow->service && mcfec_source_flow_is_usable(flow) &&
           flow->endpoint.port != MCFEC_ANY_PORT;
}

static inline gboolean flow_is_under(const McfecSourceFlow *flow, const McfecRepairFlow *repair)
{
    return g_ptr_array_find(flow->repairs, repair->twin ? repair->twin : repair, NULL);
}
