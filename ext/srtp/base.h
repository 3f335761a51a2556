/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* What mcsrtpenc and mcsrtpdec share: pads, caps, properties and counts. */
#pragma once

#include "settings.h"

typedef enum Verdict {
    VERDICT_PASSED,
    VERDICT_INVALID,
    VERDICT_REPLAYED,
    VERDICT_UNAUTHENTICATED,
    VERDICT_COUNT,
} Verdict;

typedef struct GstMcSrtp {
    GstElement parent;

    GstPad *sinkpads[2], *srcpads[2]; /* RTP, then RTCP */

    GMutex lock;
    SrtpSettings settings;
    const gchar *key_fault;  /* of the settings as they stand, or NULL */
    gboolean key_is_removed; /* so that setting another property does not bring it back */
    guint run;               /* goes up with each start, flush and new stream */
    const gchar *warning;    /* to be posted once the lock is let go */
    guint64 verdicts[VERDICT_COUNT], renumbered;
} GstMcSrtp;

typedef struct GstMcSrtpClass {
    GstElementClass parent_class;

    GstDebugCategory *category;
    gboolean encrypts;
    /* All are called with the lock held. */
    void (*set_key)(GstMcSrtp *self, const MasterKey *key);
    void (*set_gmk)(GstMcSrtp *self, const McfecGroupKey *gmk);
    /* Writes the result to p, which starts as a copy of the buffer with room to grow. */
    Verdict (*process)(GstMcSrtp *self, GstBuffer *buffer, Packet *p);
} GstMcSrtpClass;

#define GST_TYPE_MC_SRTP (gst_mc_srtp_get_type())
GType gst_mc_srtp_get_type(void);

static inline GstMcSrtpClass *mc_srtp_class_of(gpointer self)
{
    return (GstMcSrtpClass *)G_OBJECT_GET_CLASS(self);
}

#define GST_CAT_DEFAULT (mc_srtp_class_of(self)->category)

/* For a subclass's class_init. */
void mc_srtp_class_set_role(GstMcSrtpClass *klass, gboolean encrypts);
