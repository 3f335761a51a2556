/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Tells from payload IDs which family of schemes a sender uses, for when the decoder has another.
 */
#pragma once

#include <glib.h>
#include <mcfec/common.h>

enum {
    SNIFFED_BYTES = 6
};

typedef struct Sniffer {
    guint8 tail[SNIFFED_BYTES]; /* of the latest source packet */
    gsize size;
    guint sources, repairs;
    /* Packets in a row that follow on from the one before by a trailer of this many bytes */
    guint run, run_bytes;
    guint trailer_bytes;         /* or 0 while that is not known */
    guint like_rlc, like_raptor; /* repair packets */
} Sniffer;

/* `scheme` is the decoder's own. */
void sniffer_add_source(Sniffer *s, mcfec_scheme scheme, const guint8 *data, gsize size);
void sniffer_add_repair(Sniffer *s, const guint8 *data, gsize size);

/* Whether more packets are unlikely to say more. */
gboolean sniffer_has_seen_enough(const Sniffer *s);

/* What to tell a user whose decoder has this scheme, or NULL if the family seems right. */
gchar *sniffer_advice(const Sniffer *s, mcfec_scheme scheme);
