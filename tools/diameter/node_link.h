/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The socket between a gateway and the process of its Diameter node. Neither end ever waits. */
#pragma once

#include "diameter/avps.h"

/* The node's process has its end as this descriptor. */
enum {
    LINK_FD = 3
};

typedef enum FrameKind {
    FRAME_START,   /* to the node, with its settings as text */
    FRAME_STARTED, /* from it, with why it could not, or with no text */
    FRAME_STOP,
    FRAME_PING, /* which the node sends back */
    FRAME_NOTICE,
    FRAME_WARNING,
    FRAME_REQUEST, /* either way, with the peer that it came from or is to leave by */
    FRAME_ANSWER,  /* with its request's ticket, and no message if there is to be none */
} FrameKind;

typedef struct Frame {
    FrameKind kind;
    guint ticket;
    const char *text;
    struct msg *message; /* or NULL. Whoever is given a frame takes this. */
} Frame;

/* Called from the default main context, and with NULL when the other end is gone. */
typedef void FrameFunc(const Frame *frame);

typedef struct NodeLink NodeLink;

/* Takes the descriptor. The link may be freed from its function. */
NodeLink *node_link_new(int fd, FrameFunc *func);
void node_link_free(NodeLink *link);

/* Leaves the frame's message to the caller. */
void node_link_send(NodeLink *link, const Frame *frame);

/* Waits for one frame, and calls the function. */
void node_link_await(NodeLink *link, int timeout_ms);
