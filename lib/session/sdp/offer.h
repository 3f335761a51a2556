/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Writes the SDP of a session whose source flows all have one code. */
#pragma once

#include "session/calls/tmgi.h"
#include "session/sdp/repair_section.h"

typedef enum McfecDialect {
    MCFEC_DIALECT_IETF,
    MCFEC_DIALECT_3GPP,
} McfecDialect;

typedef struct McfecMediaOffer {
    const gchar *kind, *rtpmap, *fmtp; /* such as video, H264/90000; the last may be NULL */
    guint bitrate;                     /* with IP and UDP headers, or 0 */
    const gchar *key_hex;              /* or NULL for a new one */
} McfecMediaOffer;

typedef struct McfecOffer {
    const gchar *address; /* an IP address */
    guint port, ttl;      /* each further flow takes the port two up */
    McfecMediaOffer media[2];
    guint media_count;
    McfecRepairOffer repair; /* with no symbol size there is no FEC */
    const gchar *suite;      /* to encrypt with, or NULL */
    gboolean has_gmk;        /* so that the SDP needs no key */
    guint roc_interval;      /* with 0 there is no MKI either, so that stock receivers cope */
    gboolean asks_for_reports, asks_for_losses; /* the second in RTCP XR */
    McfecDialect dialect;
    McfecTmgi tmgi;
    McfecService service; /* for a group's call, and else none */
} McfecOffer;

/* Each fails only if there is no randomness for a key. */
gchar *mcfec_offer_to_sdp(const McfecOffer *offer, GError **error);

/* A bearer announcement that has the offer's pattern, and then a subchannel for maps. */
gchar *session_offer_announcement(const McfecOffer *offer, const McfecEndpoint *subchannel,
                                  GError **error);

/* What an announcement has for one kind of call: its media, repair and control, with no ports. */
typedef struct Pattern {
    gchar *top, *sections;
    guint count;
} Pattern;

/* For an announcement that has so many sections before it. */
gboolean session_offer_pattern(const McfecOffer *offer, guint before, Pattern *pattern,
                               GError **error);
void pattern_clear(Pattern *pattern);
G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC(Pattern, pattern_clear)
