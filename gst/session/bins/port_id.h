/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Names one of the ports of a session, whether a socket or a pad stands for it. */
#pragma once

#include <mcfec/session.h>

typedef enum PortKind {
    PORT_SOURCE, /* of a source flow */
    PORT_RTCP,   /* of a source flow's RTCP */
    PORT_REPAIR, /* of a repair flow */
    PORT_KINDS,
} PortKind;

typedef guint PortId;

/* `index` is among the session's source flows, or for PORT_REPAIR among its repair flows. */
static inline PortId port_id(PortKind kind, guint index)
{
    return index * PORT_KINDS + kind;
}

static inline PortKind port_kind(PortId id)
{
    return id % PORT_KINDS;
}

static inline guint port_index(PortId id)
{
    return id / PORT_KINDS;
}

static inline const McfecEndpoint *port_endpoint(const McfecSession *session, PortId id)
{
    if (port_kind(id) == PORT_REPAIR)
        return &mcfec_session_get_repair(session, port_index(id))->endpoint;

    const McfecSourceFlow *flow = mcfec_session_get_source(session, port_index(id));
    return port_kind(id) == PORT_RTCP ? &flow->rtcp.endpoint : &flow->endpoint;
}

static inline guint source_index(const McfecSession *session, const McfecSourceFlow *flow)
{
    guint index = 0;

    g_ptr_array_find(session->sources, flow, &index);
    return index;
}

/* The index of the repair flow at this depth over a source flow. */
static inline guint repair_index(const McfecSession *session, const McfecSourceFlow *flow,
                                 guint depth)
{
    guint index = 0;

    g_ptr_array_find(session->repairs, flow->repairs->pdata[depth], &index);
    return index;
}

/* The index of the repair flow whose packets this one carries: its own, or its twin's. */
static inline guint primary_repair_index(const McfecSession *session, guint index)
{
    const McfecRepairFlow *twin = mcfec_session_get_repair(session, index)->twin;

    if (twin)
        g_ptr_array_find(session->repairs, twin, &index);
    return index;
}
