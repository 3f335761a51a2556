/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Tells from payload IDs which family of schemes a sender uses, for when the decoder has another.
 */
#pragma once

#include <glib.h>
#include <mcfec/common.h>

enum {
    DETECTOR_TAIL_BYTES = 6
};

typedef struct SchemeDetector {
    guint8 tail[DETECTOR_TAIL_BYTES]; /* of the latest source packet */
    gsize size;
    guint sources, repairs;
    /* Packets in a row that follow on from the one before by a trailer of this many bytes */
    guint run, run_bytes;
    guint trailer_bytes;         /* or 0 while that is not known */
    guint like_rlc, like_raptor; /* repair packets */
} SchemeDetector;

/* `scheme` is the decoder's own. */
void scheme_detector_add_source(SchemeDetector *s, mcfec_scheme scheme, const guint8 *data,
                                gsize size);
void scheme_detector_add_repair(SchemeDetector *s, const guint8 *data, gsize size);

/* Whether more packets are unlikely to say more. */
gboolean scheme_detector_has_seen_enough(const SchemeDetector *s);

/* What to tell a user whose decoder has this scheme, or NULL if the family seems right. */
gchar *scheme_detector_advice(const SchemeDetector *s, mcfec_scheme scheme);
