/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* A scheme whose settings have been chosen for a clip, so that it can meet any fades. */
#pragma once

#include "common/pipeline/clip.h"

#include <mcfec/sender.h>

typedef struct Protection {
    const Clip *clip; /* the packets to send */
    Clip *recut;      /* the same, if they were cut anew for this scheme */
    double media_bytes, wire_bytes;
    char settings[192];

    /* Our own codes */
    mcfec_sender_config sender;
    gboolean passes_doubtful;

    /* GStreamer's encoders */
    char encoder[96]; /* as gst-launch would have it; if it is set, it is not searched for */
    GArray *parities, *terms;
} Protection;

/* Keeps `encoder`. */
void protection_clear(Protection *p);
G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC(Protection, protection_clear)

static inline double protection_overhead(const Protection *p)
{
    return p->wire_bytes / p->media_bytes - 1;
}
