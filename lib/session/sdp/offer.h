/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Writes the SDP of a session whose source flows all have one code. */
#pragma once

#include "session/calls/tmgi.h"
#include "session/sdp/repair_section.h"

typedef enum Dialect {
    DIALECT_IETF,
    DIALECT_3GPP,
} Dialect;

typedef struct MediaOffer {
    const gchar *kind, *rtpmap, *fmtp; /* such as video, H264/90000; the last may be NULL */
    guint bitrate;                     /* with IP and UDP headers, or 0 */
    const gchar *key_hex;              /* or NULL for a new one */
} MediaOffer;

typedef struct SessionOffer {
    const gchar *address; /* an IP address */
    guint port, ttl;      /* each further flow takes the port two up */
    MediaOffer media[2];
    guint media_count;
    RepairOffer repair; /* with no symbol size there is no FEC */
    const gchar *suite; /* to encrypt with, or NULL */
    gboolean has_gmk;   /* so that the SDP needs no key */
    guint roc_interval; /* with 0 there is no MKI either, so that stock receivers cope */
    gboolean asks_for_reports, asks_for_losses; /* the second in RTCP XR */
    Dialect dialect;
    Tmgi tmgi;
    Service service; /* for a group's call, and else none */
} SessionOffer;

/* Each fails only if there is no randomness for a key. */
gchar *session_offer_text(const SessionOffer *offer, GError **error);

/* A bearer announcement that has the offer's pattern, and then a subchannel for maps. */
gchar *session_offer_announcement(const SessionOffer *offer, const Endpoint *subchannel,
                                  GError **error);

/* What an announcement has for one kind of call: its media, repair and control, with no ports. */
typedef struct Pattern {
    gchar *top, *sections;
    guint count;
} Pattern;

/* For an announcement that has so many sections before it. */
gboolean session_offer_pattern(const SessionOffer *offer, guint before, Pattern *pattern,
                               GError **error);
void pattern_clear(Pattern *pattern);
G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC(Pattern, pattern_clear)
