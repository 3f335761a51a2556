/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* One instance at work: its sockets, and what becomes of each packet between them. It is for one
 * thread at a time. */
#pragma once

#include "gateway/datapath/fec_decoder.h"
#include "gateway/datapath/fec_encoder.h"
#include "gateway/datapath/receive_batch.h"

/* A port that packets come to: a flow's, its RTCP's, or a bearer's tunnel. */
typedef struct InputSocket {
    struct Instance *instance;
    int fd;
    gboolean is_rtcp;
    guint8 flow;
    McfecDatagram pattern; /* what a flow's packets leave as */
    /* With adaptive repair: where the flow comes from, and when its receivers are next told their
     * number */
    McfecSockAddr sender;
    gint64 summary_ns;
    GSocket *socket;   /* NULL for RTCP that is not carried */
    GPtrArray *filter; /* of ranges, from an SDP's source filter; or NULL */
    gboolean excludes;
} InputSocket;

typedef struct Instance {
    FecEncoder *encoder;      /* NULL if there is no FEC */
    FecDecoder *decoder;      /* NULL unless it repairs */
    const GPtrArray *sources; /* the setup's, or NULL for any */
    gboolean is_bearer, is_thrifty, is_adaptive;
    struct {
        guint index, worker;
        guint64 round;
        gint64 spent_ns; /* in that round */
    } seat;              /* for the worker pool */
    PacketOutput output;

    GArray *protected; /* of a bearer: what marks the packets of each route */
    const AllowList *allow_list;
    Setup *setup;
    InputSocket
        *input_sockets; /* a tunnel, or else one for each route and then one for the RTCP of each */
    guint input_socket_count;
    Warnings warnings;
} Instance;

static inline InputSocket *instance_rtcp(const Instance *instance, guint route)
{
    return &instance->input_sockets[instance->input_socket_count / 2 + route];
}

/* Takes the setup, even if it fails. The caller then binds the input sockets. */
Instance *instance_new(Setup *setup, const AllowList *allow_list, guint multicast_interface,
                       GError **error);
void instance_free(Instance *instance);
G_DEFINE_AUTOPTR_CLEANUP_FUNC(Instance, instance_free)

/* Takes the socket. */
void input_socket_adopt(InputSocket *input_socket, GSocket *socket);
gboolean input_socket_bind(InputSocket *input_socket, const Address *address, GError **error);

/* Sizes the buffers of its sockets, once it has them all, and warns of a rate that will not do. */
void instance_fit_rate(Instance *instance);

/* Takes a setup with the same input sockets and output, and a encoder for it: its own, a new one or
 * none. */
void instance_refit(Instance *instance, Setup *setup, FecEncoder *encoder);

/* What a worker lends an instance. It stops at the first chance after `until_ns`. */
typedef struct TimeSlice {
    ReceiveBatch *received;
    SendBatch *batch;
    gint64 now_ns, until_ns;
    gboolean is_thrifty; /* to spend a little delay, and save work */
} TimeSlice;

void input_socket_serve(InputSocket *input_socket, const TimeSlice *slice);

/* Sends what has fallen due. */
void instance_serve(Instance *instance, const TimeSlice *slice);
gint64 instance_due_ns(const Instance *instance);

/* Once no worker has it: sends the packets that still wait. */
void instance_drain(Instance *instance);

/* From any thread. */
void instance_read_counts(const Instance *instance, guint64 counts[COUNTERS]);
