/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Holds voice back, so that each scheduling period gets the same number of packets however they
 * came. A block is then two whole periods, and the loss of one period is never more than its repair
 * can replace (3GPP TR 23.780 clause 6.6). */
#pragma once

#include <mcfec/session.h>

#include <mcfec/common.h>

enum {
    PACER_FRAME_MS = 20,
    PACER_MAX_PERIOD_MS = 80,
};

typedef struct Held {
    gint64 arrived_ns;
    guint8 flow;
    McfecDatagram datagram;
    guint8 payload[1500 + MCFEC_MAX_TRAILER_BYTES];
} Held;

typedef enum Release {
    RELEASE_NONE,
    RELEASE_VOICE,
    RELEASE_OVERDUE, /* voice past the period's share, which has waited too long */
    RELEASE_ASIDE,   /* not voice, and between two blocks */
} Release;

typedef struct Pacer Pacer;

Pacer *pacer_new(guint period_ms);
void pacer_free(Pacer *pacer);

/* Copies the packet, or returns FALSE if there is no room for it. */
gboolean pacer_add(Pacer *pacer, guint8 flow, const McfecDatagram *d, gint64 now_ns);

/* At the end of a period: chooses its packets, which are then taken one by one. Each lasts until
 * the next is added. With MCFEC_NEVER, all are overdue. */
void pacer_choose(Pacer *pacer, gint64 now_ns);
Release pacer_take(Pacer *pacer, Held **held);
