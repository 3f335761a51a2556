/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* What an SDP says of each flow. */
#pragma once

#include "session/keys/group_key.h"
#include "support/code.h"

#include <gst/sdp/sdp.h>

enum {
    /* As many as mcsrtpdec holds */
    MCFEC_CRYPTO_MAX_KEYS = 4,
    /* In a bearer announcement, a map gives the real one. */
    MCFEC_ANY_PORT = 9,
};

#define XR_LOSS_NAME "pkt-loss-rle"
#define XR_RESIDUE_NAME "post-repair-loss-rle"
/* What asks receivers for the reports that steer repair */
#define XR_BANDWIDTH_LINE "b=RR:32000\r\n"
#define XR_ATTRIBUTE_LINES \
    "a=rtcp-unicast:rsi\r\na=rtcp-xr:" XR_LOSS_NAME " " XR_RESIDUE_NAME "\r\n"

typedef struct McfecEndpoint {
    gchar *address; /* or NULL if the SDP gives none */
    gchar *zone;    /* the interface after a % in the address, or NULL */
    guint port, ttl;
    gchar **sources; /* of a=source-filter, or NULL */
    gboolean excludes;
} McfecEndpoint;

typedef struct McfecCryptoKey {
    gchar *hex, *mki_hex;
} McfecCryptoKey;

typedef struct McfecCrypto {
    const gchar *suite;                         /* its name in SDP, or NULL for none */
    McfecCryptoKey keys[MCFEC_CRYPTO_MAX_KEYS]; /* the first is the one to send with */
    guint key_count;                            /* 0 with a suite is for the keys of a group */
    guint roc_interval;
    guint fec_first_line; /* of an FEC_ORDER=FEC_SRTP, or 0 */
} McfecCrypto;

typedef enum McfecRtcpPath {
    MCFEC_RTCP_NONE,
    MCFEC_RTCP_OWN_PORT, /* with no trailers */
    MCFEC_RTCP_MUXED,    /* among the flow's own packets (RFC 5761) */
    MCFEC_RTCP_SECTION,  /* as a source flow of its own */
} McfecRtcpPath;

typedef struct McfecRtcp {
    McfecRtcpPath path;
    McfecEndpoint endpoint;    /* for RTCP_OWN_PORT */
    gboolean asks_receivers;   /* for reports */
    guint receivers_bitrate;   /* from b=RR, or 0 */
    guint xr_block_bytes;      /* the most for a block of losses, or 0 if none is asked for */
    gboolean asks_post_repair; /* for such a block too */
    gboolean has_summaries;    /* a=rtcp-unicast:rsi */
    McfecEndpoint feedback;    /* where those go, if not to the sender (RFC 5760) */
} McfecRtcp;

typedef enum McfecMediaKind {
    MCFEC_MEDIA_OTHER,
    MCFEC_MEDIA_VIDEO,
    MCFEC_MEDIA_AUDIO,
} McfecMediaKind;

typedef struct McfecSourceFlow {
    guint line, number; /* the second among the sections, from 1 */
    McfecMediaKind kind;
    McfecService service;  /* whose control messages it carries, if any */
    gboolean has_key_mgmt; /* a key comes by MIKEY, which is the application's to read */
    gchar *fault;          /* why it cannot be played or sent, or NULL */
    McfecEndpoint endpoint;
    guint bitrate;       /* from b=TIAS or b=AS, or 0 */
    GstCaps *caps;       /* a structure for each payload type, or NULL if it is not RTP */
    gboolean is_mpeg_ts; /* with no RTP around it */
    McfecCrypto crypto;
    McfecRtcp rtcp;
    const struct McfecSourceFlow *rtcp_of; /* the flow whose RTCP port this one has, or NULL */
    gboolean is_only_rtcp;                 /* and it says so */

    gint id;            /* or -1 */
    GPtrArray *repairs; /* over it, innermost first */
    guint tag_bytes;    /* the trailers of repair flows that we cannot use, */
    guint tag_depth;    /* and how many of `repairs` lie inside them */
} McfecSourceFlow;

typedef struct McfecRepairFlow {
    guint number;           /* among the sections, from 1 */
    McfecEndpoint endpoint; /* with a port of 0, it is not sent */
    McfecCode code;
    guint kmax;                    /* of the Raptor codes, or 0 if none is given */
    gboolean has_format_b;         /* of payload IDs */
    gint payload_type;             /* or -1 if it is not in RTP */
    guint trailer_bytes;           /* or 0 if there are none, or the scheme is not one of ours */
    guint symbol_bytes, window_ms; /* the first is 0 if the flow cannot be used */
    gboolean size_is_open;         /* the SDP gives 0, and symbol_bytes is the default */
    const GstSDPMedia *media;
    guint bitrate;           /* from b=TIAS or b=AS, or 0 */
    gboolean bitrate_is_net; /* of IP and UDP headers */
    const gchar *unsendable; /* why we can only receive it, or NULL */
    const struct McfecRepairFlow
        *twin; /* an earlier one in its group with the same code, or NULL */
} McfecRepairFlow;

void endpoint_clear(McfecEndpoint *e);
gboolean endpoint_is_same(const McfecEndpoint *a, const McfecEndpoint *b);

/* The address's own zone, or else this one. */
static inline const gchar *endpoint_interface(const McfecEndpoint *e, const gchar *otherwise)
{
    return e->zone ? e->zone : otherwise && *otherwise ? otherwise : NULL;
}

void crypto_clear(McfecCrypto *crypto);
void rtcp_clear(McfecRtcp *rtcp);
McfecSourceFlow *source_flow_new(guint line);
void source_flow_free(gpointer flow);
void repair_flow_free(gpointer flow);

static inline gboolean mcfec_source_flow_is_usable(const McfecSourceFlow *flow)
{
    return flow->endpoint.port && !flow->fault;
}

/* The caps of one of its payload types, or NULL. */
GstCaps *mcfec_source_flow_get_caps(const McfecSourceFlow *flow, guint payload_type);
