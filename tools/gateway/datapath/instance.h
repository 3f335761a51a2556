/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* One instance at work: its sockets, and what becomes of each packet between them. It is for one
 * thread at a time. */
#pragma once

#include "gateway/datapath/fec_encoder.h"
#include "gateway/datapath/receive_batch.h"

/* A port that packets come to: a flow's, its RTCP's, or a bearer's tunnel. */
typedef struct Inlet {
    struct Instance *instance;
    int fd;
    gboolean is_rtcp;
    guint8 flow;
    Datagram pattern; /* what a flow's packets leave as */
    /* With adaptive repair: where the flow comes from, and when its receivers are next told their
     * number */
    Place sender;
    gint64 summary_ns;
    GSocket *socket; /* NULL for RTCP that is not carried */
} Inlet;

typedef struct Instance {
    Coder *coder;             /* NULL if there is no FEC */
    const GPtrArray *sources; /* the setup's, or NULL for any */
    gboolean is_bearer, is_thrifty, is_adaptive;
    struct {
        guint index, worker;
        guint64 round;
        gint64 spent_ns; /* in that round */
    } seat;              /* for the engine */
    Outlet outlet;

    GArray *protected; /* of a bearer: the Place of each route */
    const Fence *fence;
    Setup *setup;
    Inlet *inlets; /* a tunnel, or else one for each route and then one for the RTCP of each */
    guint inlet_count;
    Warnings warnings;
} Instance;

static inline Inlet *instance_rtcp(const Instance *instance, guint route)
{
    return &instance->inlets[instance->inlet_count / 2 + route];
}

/* Takes the setup, even if it fails. The caller then binds the inlets. */
Instance *instance_new(Setup *setup, const Fence *fence, guint multicast_interface, GError **error);
void instance_free(Instance *instance);
G_DEFINE_AUTOPTR_CLEANUP_FUNC(Instance, instance_free)

gboolean inlet_bind(Inlet *inlet, const Address *address, GError **error);

/* Sizes the buffers of its sockets, once it has them all, and warns of a rate that will not do. */
void instance_fit_rate(Instance *instance);

/* Takes a setup with the same inlets and output, and a coder for it: its own, a new one or none. */
void instance_refit(Instance *instance, Setup *setup, Coder *coder);

/* What a worker lends an instance. It stops at the first chance after `until_ns`. */
typedef struct Turn {
    Inbox *inbox;
    Batch *batch;
    gint64 now_ns, until_ns;
    gboolean is_thrifty; /* to spend a little delay, and save work */
} Turn;

void inlet_serve(Inlet *inlet, const Turn *turn);

/* Sends what has fallen due. */
void instance_serve(Instance *instance, const Turn *turn);
gint64 instance_due_ns(const Instance *instance);

/* From any thread. */
void instance_read_counts(const Instance *instance, guint64 counts[COUNTERS]);
