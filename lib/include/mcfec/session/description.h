/* SPDX-License-Identifier: LGPL-2.1-or-later */
#ifndef MCFEC_SESSION_DESCRIPTION_H
#define MCFEC_SESSION_DESCRIPTION_H

#include <gst/gst.h>
#include <mcfec/receiver.h>
#include <mcfec/sender.h>

G_BEGIN_DECLS

/**
 * SECTION:description
 * @title: Sessions
 * @short_description: Read an SDP, and get the codec's settings from it
 * @include: mcfec/session.h
 *
 * A #McfecSession has source flows, the repair flows over them (RFC 6364, RFC 5956 and 3GPP TS
 * 26.346), and their keys (RFC 4568).
 *
 * The library allocates sessions and flows, and may add fields at their ends. Their fields are for
 * reading, by any number of threads. A flow lasts as long as its session.
 */

/**
 * MCFEC_SESSION_MAX_BYTES:
 *
 * The longest SDP or key file that is read.
 */
#define MCFEC_SESSION_MAX_BYTES 262144

/**
 * MCFEC_ANY_PORT:
 *
 * In a bearer announcement, the port of a flow whose real port a map will give.
 */
#define MCFEC_ANY_PORT 9

/**
 * MCFEC_CRYPTO_MAX_KEYS:
 *
 * The most keys that one flow has at a time.
 */
#define MCFEC_CRYPTO_MAX_KEYS 4

#define MCFEC_CRYPTO_GCM "AEAD_AES_128_GCM"
#define MCFEC_CRYPTO_CM_80 "AES_CM_128_HMAC_SHA1_80"
#define MCFEC_CRYPTO_CM_32 "AES_CM_128_HMAC_SHA1_32"

#define MCFEC_SESSION_ERROR (mcfec_session_error_quark())
MCFEC_API GQuark mcfec_session_error_quark(void);

/**
 * McfecSessionError:
 * @MCFEC_SESSION_ERROR_INVALID: The message names the cause, and the line if there is one.
 * @MCFEC_SESSION_ERROR_NO_KEY: A key file has no key, and no other fault.
 *
 * No message ever shows a key.
 */
typedef enum {
    MCFEC_SESSION_ERROR_INVALID,
    MCFEC_SESSION_ERROR_NO_KEY,
} McfecSessionError;

/**
 * McfecService:
 * @MCFEC_SERVICE_NONE: Neither.
 * @MCFEC_SERVICE_MCVIDEO: Mission-critical video (3GPP TS 24.281).
 * @MCFEC_SERVICE_MCPTT: Mission-critical push to talk (3GPP TS 24.379).
 */
typedef enum {
    MCFEC_SERVICE_NONE,
    MCFEC_SERVICE_MCVIDEO,
    MCFEC_SERVICE_MCPTT,
} McfecService;

/**
 * McfecMediaKind:
 * @MCFEC_MEDIA_OTHER: Data, control, or anything else.
 * @MCFEC_MEDIA_VIDEO: An m=video section.
 * @MCFEC_MEDIA_AUDIO: An m=audio section.
 */
typedef enum {
    MCFEC_MEDIA_OTHER,
    MCFEC_MEDIA_VIDEO,
    MCFEC_MEDIA_AUDIO,
} McfecMediaKind;

/**
 * McfecRtcpPath:
 * @MCFEC_RTCP_NONE: The flow has no RTCP.
 * @MCFEC_RTCP_OWN_PORT: It has a port of its own, and no FEC.
 * @MCFEC_RTCP_MUXED: It is among the flow's own packets (RFC 5761).
 * @MCFEC_RTCP_SECTION: Another source flow carries it.
 */
typedef enum {
    MCFEC_RTCP_NONE,
    MCFEC_RTCP_OWN_PORT,
    MCFEC_RTCP_MUXED,
    MCFEC_RTCP_SECTION,
} McfecRtcpPath;

/**
 * McfecParseFlags:
 * @MCFEC_PARSE_DEFAULT: Fail unless some media can be played.
 * @MCFEC_PARSE_HAS_GMK: A group's key is at hand. It is for all RTP that has no a=crypto.
 * @MCFEC_PARSE_FOR_RELAY: The media will only be passed on, so it need not be playable.
 */
typedef enum {
    MCFEC_PARSE_DEFAULT = 0,
    MCFEC_PARSE_HAS_GMK = 1 << 0,
    MCFEC_PARSE_FOR_RELAY = 1 << 1,
} McfecParseFlags;

typedef struct _McfecCode McfecCode;
typedef struct _McfecEndpoint McfecEndpoint;
typedef struct _McfecCryptoKey McfecCryptoKey;
typedef struct _McfecCrypto McfecCrypto;
typedef struct _McfecRtcp McfecRtcp;
typedef struct _McfecSourceFlow McfecSourceFlow;
typedef struct _McfecRepairFlow McfecRepairFlow;
typedef struct _McfecSession McfecSession;

/**
 * McfecCode:
 * @scheme: (type guint): The code.
 * @framing: (type guint): Whether source packets have trailers.
 */
struct _McfecCode {
    mcfec_scheme scheme;
    mcfec_framing framing;
};

/**
 * McfecEndpoint:
 * @address: (nullable): An IP address or a host's name.
 * @zone: (nullable): The network interface that follows a percent sign in the address.
 * @port: The UDP port, or 0 if nothing is sent.
 * @ttl: For IPv4 multicast, or 0.
 * @sources: (nullable) (array zero-terminated=1): The senders that a=source-filter names.
 * @excludes: Whether those are refused. Otherwise only they are taken.
 *
 * Where a flow's packets go.
 */
struct _McfecEndpoint {
    gchar *address;
    gchar *zone;
    guint port;
    guint ttl;
    gchar **sources;
    gboolean excludes;

    /*< private >*/
    gpointer reserved[4];
};

/**
 * McfecCryptoKey:
 * @hex: The master key and salt.
 * @mki_hex: (nullable): Its MKI.
 * @lifetime: How many packets it may protect, or 0 if the SDP does not say.
 */
struct _McfecCryptoKey {
    gchar *hex;
    gchar *mki_hex;
    guint64 lifetime;
};

/**
 * McfecCrypto:
 * @suite: (nullable): Such as %MCFEC_CRYPTO_GCM, or %NULL if the flow is plain.
 * @keys: The keys, in the order in which a sender uses them.
 * @key_count: How many there are. With a suite, 0 says that they come of a group's key.
 * @roc_interval: Packets from one rollover counter to the next (RFC 4771), or 0 for none.
 * @has_fec_order: Whether the SDP says that FEC comes after SRTP, which is taken to be so anyway.
 *
 * A flow's SRTP.
 */
struct _McfecCrypto {
    const gchar *suite;
    McfecCryptoKey keys[MCFEC_CRYPTO_MAX_KEYS];
    guint key_count;
    guint roc_interval;
    gboolean has_fec_order;

    /*< private >*/
    guint fec_first_line;
    gpointer reserved[4];
};

/**
 * McfecRtcp:
 * @path: How it travels.
 * @endpoint: Where it goes, with %MCFEC_RTCP_OWN_PORT.
 * @asks_receivers: Whether receivers are to send reports.
 * @receivers_bitrate: The bit/s of b=RR, which all receivers share, or 0.
 * @xr_block_bytes: The most for a block of losses (RFC 3611), or 0 if none is asked for.
 * @asks_post_repair: Whether a block of what stayed lost is asked for too (RFC 5725).
 * @has_summaries: Whether the sender tells receivers how many they are (RFC 5760).
 * @feedback: Where reports go, if it has a port. With no address, they go to the sender's.
 *
 * A flow's RTCP.
 */
struct _McfecRtcp {
    McfecRtcpPath path;
    McfecEndpoint endpoint;
    gboolean asks_receivers;
    guint receivers_bitrate;
    guint xr_block_bytes;
    gboolean asks_post_repair;
    gboolean has_summaries;
    McfecEndpoint feedback;

    /*< private >*/
    gpointer reserved[4];
};

/**
 * McfecSourceFlow:
 * @line: The line of its m=.
 * @number: Its place among all the sections, from 1, which is how a map names it.
 * @kind: What it carries.
 * @service: Whose control messages it carries, if any.
 * @has_key_mgmt: Whether its key comes by MIKEY, which is the application's to read.
 * @fault: (nullable): Why it cannot be played or sent.
 * @relay_fault: (nullable): Why its packets cannot even be passed on.
 * @endpoint: Where it goes.
 * @bitrate: The bit/s of b=TIAS or b=AS, or 0.
 * @is_rtp: Whether its protocol is RTP.
 * @caps: (nullable): A structure for each RTP payload type that can be used.
 * @is_mpeg_ts: Whether it is a transport stream with no RTP around it.
 * @crypto: Its SRTP.
 * @rtcp: Its RTCP.
 * @rtcp_of: (nullable): The flow whose RTCP port this one has.
 * @is_only_rtcp: Whether it says that it carries nothing else.
 * @id: Its flow ID under FEC, or -1. In a bearer announcement, sections of one kind may share one.
 * @repairs: (element-type McfecRepairFlow): The repair flows over it, the innermost first.
 * @tag_bytes: The length of the trailers of repair flows that cannot be used, which must come off.
 * @tag_depth: How many of @repairs lie inside those trailers.
 * @copy_of: (nullable): The flow whose RTP packets this one brings again by another path, as
 *     a=group:DUP says (RFC 7104). Of such a group, the first flow with repair is the original.
 * @copy_delay_ms: Of an original: how far apart its paths are sent, as a=duplication-delay says
 *     (RFC 7197), or 0.
 *
 * A section that is not repair.
 */
struct _McfecSourceFlow {
    guint line;
    guint number;
    McfecMediaKind kind;
    McfecService service;
    gboolean has_key_mgmt;
    gchar *fault;
    gchar *relay_fault;
    McfecEndpoint endpoint;
    guint bitrate;
    gboolean is_rtp;
    GstCaps *caps;
    gboolean is_mpeg_ts;
    McfecCrypto crypto;
    McfecRtcp rtcp;
    const McfecSourceFlow *rtcp_of;
    gboolean is_only_rtcp;
    gint id;
    GPtrArray *repairs;
    guint tag_bytes;
    guint tag_depth;

    /*< private >*/
    McfecSession *session;

    /*< public >*/
    const McfecSourceFlow *copy_of;
    guint copy_delay_ms;
};

/**
 * McfecRepairFlow:
 * @number: Its place among all the sections, from 1.
 * @endpoint: Where it goes.
 * @code: Its code.
 * @encoding_id: The code's FEC Encoding ID, or 0 if it has none.
 * @kmax: For the Raptor codes, or 0 if none is given.
 * @has_format_b: Whether its payload IDs have format B of RFC 6681.
 * @payload_type: Its RTP payload type, or -1 if it is not in RTP.
 * @trailer_bytes: What it adds to each source packet.
 * @symbol_bytes: The symbol size, or 0 if the flow cannot be used.
 * @window_ms: The SDP's repair window, which is the playout delay.
 * @size_is_open: Whether the SDP leaves the size to the sender. @symbol_bytes is then the default.
 * @bitrate: Its own bit/s, from b=TIAS or b=AS, or 0.
 * @bitrate_is_net: Whether that leaves out IP and UDP headers.
 * @media_bitrate: The bit/s of the source flows under it, as far as the SDP says.
 * @unsendable: (nullable): Why it can only be received.
 * @twin: (nullable): An earlier repair flow that carries the same packets. Source flows list only
 *     that one.
 * @long_window_ms: For RLC: how long repair covers a packet, if that is longer than @window_ms.
 *     Otherwise it is 0.
 *
 * A section of repair.
 */
struct _McfecRepairFlow {
    guint number;
    McfecEndpoint endpoint;
    McfecCode code;
    gint encoding_id;
    guint kmax;
    gboolean has_format_b;
    gint payload_type;
    guint trailer_bytes;
    guint symbol_bytes;
    guint window_ms;
    gboolean size_is_open;
    guint bitrate;
    gboolean bitrate_is_net;
    guint64 media_bitrate;
    const gchar *unsendable;
    const McfecRepairFlow *twin;
    guint long_window_ms;

    /*< private >*/
    McfecSession *session;
    gpointer media;
};

/**
 * McfecSession:
 * @sources: (element-type McfecSourceFlow): The source flows, in the SDP's order.
 * @repairs: (element-type McfecRepairFlow): The repair flows, in the SDP's order.
 * @warnings: (element-type utf8): A sentence for each thing that cannot be used.
 * @flags: What it was read with.
 * @bitrate: The bit/s of a b= line before the first section, or 0.
 * @service: A bearer announcement's, or else MCVideo if there is video, or else MCPTT.
 * @subchannel: (nullable): If this is a bearer announcement, the first flow on which maps come.
 * @needs_map: Whether there is nothing to play until a map has come.
 */
struct _McfecSession {
    GPtrArray *sources;
    GPtrArray *repairs;
    GPtrArray *warnings;
    McfecParseFlags flags;
    guint bitrate;
    McfecService service;
    const McfecSourceFlow *subchannel;
    gboolean needs_map;

    /*< private >*/
    gchar *text;
    GPtrArray *messages;
    GPtrArray *sections;
    GArray *bearers;
};

MCFEC_API GType mcfec_session_get_type(void);
MCFEC_API GType mcfec_source_flow_get_type(void);
MCFEC_API GType mcfec_repair_flow_get_type(void);

/**
 * mcfec_session_parse: (constructor)
 * @text: (array length=size) (element-type guint8): An SDP as people save it, in UTF-8, UTF-16 or
 *     Latin-1. A second description may follow, if the repair flow has one of its own. It may also
 *     be the multipart body of a bearer announcement, or the whole SIP message.
 * @size: Its length in bytes.
 * @flags: How to read it.
 * @error: Where to say what is wrong.
 *
 * What cannot be used costs only its own section, and adds a warning.
 *
 * Returns: (transfer full): The session, or %NULL if no media is left.
 */
MCFEC_API McfecSession *mcfec_session_parse(const gchar *text, gsize size, McfecParseFlags flags,
                                            GError **error);

/**
 * mcfec_session_ref:
 * @session: A session.
 *
 * Returns: (transfer full): @session.
 */
MCFEC_API McfecSession *mcfec_session_ref(McfecSession *session);

/**
 * mcfec_session_unref:
 * @session: (transfer full): A session, which is freed with its last reference.
 */
MCFEC_API void mcfec_session_unref(McfecSession *session);
G_DEFINE_AUTOPTR_CLEANUP_FUNC(McfecSession, mcfec_session_unref)

/**
 * mcfec_session_to_text:
 * @session: A session.
 *
 * Returns: (transfer full): Its SDP in the strict form, with the keys left out.
 */
MCFEC_API gchar *mcfec_session_to_text(const McfecSession *session);

/**
 * mcfec_sdp_redact_keys:
 * @text: An SDP in UTF-8.
 *
 * Returns: (transfer full): The text with its keys left out, which is safe to log or store.
 */
MCFEC_API gchar *mcfec_sdp_redact_keys(const gchar *text);

/**
 * mcfec_source_flow_get_caps:
 * @flow: A source flow.
 * @payload_type: An RTP payload type.
 *
 * Returns: (transfer full) (nullable): The caps of that type, or %NULL if the flow has no such.
 */
MCFEC_API GstCaps *mcfec_source_flow_get_caps(const McfecSourceFlow *flow, guint payload_type);

/**
 * mcfec_repair_flow_get_sender_config: (skip)
 * @repair: A repair flow that has a symbol size.
 * @config: Gets the settings of its sender. The code rate and the bearer are left at the defaults.
 */
MCFEC_API void mcfec_repair_flow_get_sender_config(const McfecRepairFlow *repair,
                                                   mcfec_sender_config *config);

/**
 * mcfec_repair_flow_get_receiver_config: (skip)
 * @repair: A repair flow that has a symbol size.
 * @config: Gets the settings of its receiver.
 */
MCFEC_API void mcfec_repair_flow_get_receiver_config(const McfecRepairFlow *repair,
                                                     mcfec_receiver_config *config);

/**
 * mcfec_repair_flow_write_symbol_size:
 * @repair: A repair flow whose size is open.
 * @symbol_bytes: The size that its sender has chosen.
 *
 * Writes the size into what mcfec_session_to_text() gives, which must not run meanwhile.
 */
MCFEC_API void mcfec_repair_flow_write_symbol_size(const McfecRepairFlow *repair,
                                                   guint symbol_bytes);

#ifndef __GI_SCANNER__
/**
 * mcfec_session_get_source:
 * @session: A session.
 * @index: From 0, and less than the number of its source flows.
 *
 * Returns: That flow.
 */
static inline McfecSourceFlow *mcfec_session_get_source(const McfecSession *session, guint index)
{
    return (McfecSourceFlow *)g_ptr_array_index(session->sources, index);
}

/**
 * mcfec_session_get_repair:
 * @session: A session.
 * @index: From 0, and less than the number of its repair flows.
 *
 * Returns: That flow.
 */
static inline McfecRepairFlow *mcfec_session_get_repair(const McfecSession *session, guint index)
{
    return (McfecRepairFlow *)g_ptr_array_index(session->repairs, index);
}

/**
 * mcfec_source_flow_is_usable:
 * @flow: A source flow.
 *
 * Returns: Whether it has a port and no fault.
 */
static inline gboolean mcfec_source_flow_is_usable(const McfecSourceFlow *flow)
{
    return flow->endpoint.port && !flow->fault;
}
#endif

G_END_DECLS

#endif
