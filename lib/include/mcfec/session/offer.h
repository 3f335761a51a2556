/* SPDX-License-Identifier: LGPL-2.1-or-later */
#ifndef MCFEC_SESSION_OFFER_H
#define MCFEC_SESSION_OFFER_H

#include <mcfec/session/calls.h>

G_BEGIN_DECLS

/**
 * SECTION:offer
 * @title: Writing SDP
 * @short_description: Describe a new session, or add FEC to one
 * @include: mcfec/session.h
 *
 * Set each of these structures to zero before filling it in. They own none of their strings, and
 * are not introspectable.
 */

#define MCFEC_OFFER_MAX_MEDIA 2

/**
 * McfecDialect:
 * @MCFEC_DIALECT_IETF: FEC is declared as in RFC 6364.
 * @MCFEC_DIALECT_3GPP: FEC is declared as in 3GPP TS 26.346.
 */
typedef enum {
    MCFEC_DIALECT_IETF,
    MCFEC_DIALECT_3GPP,
} McfecDialect;

typedef struct _McfecMediaOffer McfecMediaOffer;
typedef struct _McfecRepairOffer McfecRepairOffer;
typedef struct _McfecOffer McfecOffer;
typedef struct _McfecRelayedFlow McfecRelayedFlow;
typedef struct _McfecRelayOffer McfecRelayOffer;

/**
 * McfecMediaOffer:
 * @kind: Such as video.
 * @rtpmap: Such as H264/90000.
 * @fmtp: (nullable): The format's parameters.
 * @bitrate: Its bit/s with IP and UDP headers, or 0.
 * @key_hex: (nullable): Its master key and salt, or %NULL for new ones.
 * @packet_rate: The most packets in a second, or 0. With it, 3GPP's dialect also gives the rate as
 *     b=TIAS and a=maxprate.
 */
struct _McfecMediaOffer {
    const gchar *kind;
    const gchar *rtpmap;
    const gchar *fmtp;
    guint bitrate;
    const gchar *key_hex;
    guint packet_rate;

    /*< private >*/
    gpointer reserved[4];
};

/**
 * McfecRepairOffer:
 * @code: The code.
 * @symbol_bytes: Its symbol size, or 0 for no FEC.
 * @window_ms: The SDP's repair window, which is the playout delay.
 * @long_window_ms: For RLC: how long repair covers a packet, if that is longer; or 0.
 * @bitrate: In a #McfecOffer of 3GPP's dialect: its bit/s with IP and UDP headers, or 0 to leave
 *     that open. A sending bin that reads the SDP sends just so much.
 */
struct _McfecRepairOffer {
    McfecCode code;
    guint symbol_bytes;
    guint window_ms;
    guint long_window_ms;
    guint bitrate;

    /*< private >*/
    gpointer reserved[4];
};

/**
 * McfecOffer:
 * @id: The session's ID in the o= line, such as the time.
 * @address: The IP address that it goes to.
 * @port: The first flow's port. Each further flow takes the port two up.
 * @ttl: For IPv4 multicast. With 0, packets stay on their host.
 * @media: The source flows.
 * @media_count: How many there are.
 * @repair: The code over them all.
 * @suite: (nullable): The SRTP suite, such as %MCFEC_CRYPTO_GCM, or %NULL for plain RTP.
 * @has_gmk: Whether a group's key protects the media, so that the SDP has none.
 * @roc_interval: As in #McfecCrypto. With 0 there is no MKI either, so that stock receivers cope.
 * @asks_for_reports: Whether receivers are to send RTCP.
 * @asks_for_losses: Whether they are to list their losses in it.
 * @dialect: How FEC is declared.
 * @tmgi: The bearer, if it has a size.
 * @service: For a group's call, and else none.
 * @is_strict: Whether to write only what 3GPP's text has, and to fail if the offer needs more. An
 *     announcement is then a multipart body, whose sections leave the address to maps too.
 * @source: (nullable): The sender's IP address, which a strict offer needs.
 * @service_area: In a strict announcement, the MBMS service area's ID.
 *
 * A session of RTP to be described.
 */
struct _McfecOffer {
    guint64 id;
    const gchar *address;
    guint port;
    guint ttl;
    McfecMediaOffer media[MCFEC_OFFER_MAX_MEDIA];
    guint media_count;
    McfecRepairOffer repair;
    const gchar *suite;
    gboolean has_gmk;
    guint roc_interval;
    gboolean asks_for_reports;
    gboolean asks_for_losses;
    McfecDialect dialect;
    McfecTmgi tmgi;
    McfecService service;
    gboolean is_strict;
    const gchar *source;
    guint16 service_area;

    /*< private >*/
    gpointer reserved[8];
};

/**
 * mcfec_dialect_has_code:
 * @dialect: A dialect.
 * @code: A code.
 *
 * Returns: Whether the dialect can declare the code.
 */
MCFEC_API gboolean mcfec_dialect_has_code(McfecDialect dialect, const McfecCode *code);

/**
 * mcfec_offer_to_sdp:
 * @offer: A session.
 * @error: Where to say what is wrong.
 *
 * Returns: (transfer full): Its SDP, keys included, or %NULL if the offer is not whole.
 */
MCFEC_API gchar *mcfec_offer_to_sdp(const McfecOffer *offer, GError **error);

/**
 * mcfec_offer_announce:
 * @offer: A group's call.
 * @earlier: (nullable): The bearer's announcement so far. It gets sections for the offer unless it
 *     has them. If it is no announcement, or of another bearer, a new one is written.
 * @subchannel: Where the maps of a new announcement go.
 * @map: Gets the call's map, less its group and SSRC. The media are to be sent with the keys of the
 *     sections that it names.
 * @error: Where to say what is wrong.
 *
 * Returns: (transfer full): The announcement, keys included, or %NULL.
 */
MCFEC_API gchar *mcfec_offer_announce(const McfecOffer *offer, const McfecSession *earlier,
                                      const McfecEndpoint *subchannel, McfecMapMessage *map,
                                      GError **error);

/**
 * McfecRelayedFlow:
 * @index: The flow's, among the session's source flows.
 * @id: Its flow ID, which no other flow of the offer may have.
 * @asks_for_losses: Whether its receivers are to report their losses to the relay.
 * @feedback: Where they are to send those reports, once that has a port.
 */
struct _McfecRelayedFlow {
    guint index;
    guint8 id;
    gboolean asks_for_losses;
    McfecEndpoint feedback;
};

/**
 * McfecRelayOffer:
 * @flows: (array length=flow_count): The flows to protect, in the session's order.
 * @flow_count: How many there are.
 * @repair: The code over them.
 * @endpoint: The IP address, port and TTL of the repair flow.
 * @dialect: How FEC is declared. 3GPP's is only for RTP.
 * @tmgi: For 3GPP's dialect: the bearer, if it has a size.
 * @source: (nullable): For 3GPP's dialect: the IP address that the relay sends from.
 *
 * FEC to be added to another's session.
 */
struct _McfecRelayOffer {
    const McfecRelayedFlow *flows;
    guint flow_count;
    McfecRepairOffer repair;
    McfecEndpoint endpoint;
    McfecDialect dialect;
    McfecTmgi tmgi;
    const gchar *source;

    /*< private >*/
    gpointer reserved[8];
};

/**
 * mcfec_session_add_fec:
 * @session: A session with no FEC, read with %MCFEC_PARSE_FOR_RELAY.
 * @offer: What to add.
 * @error: Where to say what is wrong.
 *
 * Every line of the session is kept, so any protocol, codec and cipher passes. Only a source filter
 * gives way, to the offer's own.
 *
 * Returns: (transfer full): The SDP for receivers, keys included, or %NULL.
 */
MCFEC_API gchar *mcfec_session_add_fec(const McfecSession *session, const McfecRelayOffer *offer,
                                       GError **error);

/**
 * mcfec_session_remove_fec: (skip)
 * @session: A session.
 * @to: For each of its source flows, the IP address, port and TTL at which a relay sends it on
 *     without FEC, with any RTCP on the port above. A port of 0 leaves the flow out.
 *
 * Lines about FEC, bearers and the old addresses are left out, and all others are kept.
 *
 * Returns: (transfer full): The SDP for any player, keys included.
 */
MCFEC_API gchar *mcfec_session_remove_fec(const McfecSession *session, const McfecEndpoint *to);

G_END_DECLS

#endif
