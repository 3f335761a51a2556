/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* An MC server that speaks Diameter by itself, with the codes of TS 29.468 written out, so that it
 * shares no dictionary with the gateway. */
#pragma once

#include "client.h"

enum {
    PROXY_STATE = 33,
    ORIGIN_HOST = 264,
    VENDOR_ID = 266,
    RESULT_CODE = 268,
    PROXY_HOST = 280,
    ERROR_MESSAGE = 281,
    ROUTE_RECORD = 282,
    PROXY_INFO = 284,
    SUPPORTED_FEATURES = 628,
    FEATURE_LIST_ID = 629,
    FEATURE_LIST = 630,
    TMGI = 900,
    START_STOP = 902,
    SERVICE_AREA = 903,
    DURATION = 904,
    FLOW_ID = 920,
    RESTART_COUNTER = 932,
    QOS = 1016,
    GUARANTEED_BITRATE = 1025,
    QCI = 1028,
    BMSC_ADDRESS = 3500,
    BMSC_PORT = 3501,
    BEARER_EVENT = 3502,
    BEARER_NOTIFICATION = 3503,
    BEARER_REQUEST = 3504,
    BEARER_RESPONSE = 3505,
    BEARER_RESULT = 3506,
    START_TIME = 3507,
    ALLOCATION_REQUEST = 3509,
    ALLOCATION_RESPONSE = 3510,
    ALLOCATION_RESULT = 3511,
    DEALLOCATION_REQUEST = 3512,
    DEALLOCATION_RESPONSE = 3513,
    DEALLOCATION_RESULT = 3514,
    TMGI_EXPIRY = 3515,
    TMGI_NUMBER = 3516,
    FEC_REQUEST = 3525,
    ROHC_REQUEST = 3526,
    ROHC_PROFILE = 3528,
    USER_PLANE_RESULT = 3529,
    ROHC_RESULT = 3530,
    FEC_RESULT = 3531,
};

/* AVPs. Whatever is given one takes it. */
GByteArray *number(guint code, guint32 value);
GByteArray *text(guint code, const char *value);
GByteArray *hex(guint code, const char *digits);
GByteArray *group_of(guint code, GByteArray **members);
#define group(code, ...) group_of(code, (GByteArray *[]){ __VA_ARGS__, NULL })

typedef struct Peer {
    GSocketConnection *connection;
    const char *name;   /* of the connection, */
    const char *origin; /* and in requests */
    gboolean repeats;   /* each request is a retransmission of the one before */
    GByteArray *heard;  /* the latest message */
} Peer;

guint free_tcp_port(void);

/* The gateway's answer to its greeting is then the latest message. */
Peer *peer_connect(guint port, const char *name);
void peer_free(Peer *s);
G_DEFINE_AUTOPTR_CLEANUP_FUNC(Peer, peer_free)

/* Sends a GCS-Action-Request. Returns FALSE if the connection ends before its answer. */
gboolean peer_ask_with(Peer *s, GByteArray **avps);
#define peer_ask(s, ...) peer_ask_with(s, (GByteArray *[]){ __VA_ARGS__, NULL })

/* Waits for a GCS-Notification-Request, and answers it. */
void peer_await_notification(Peer *s);

/* By a path of codes into the latest message. What is absent is -1 or NULL. */
gint64 heard_number_at(const Peer *s, const guint *path);
char *heard_hex_at(const Peer *s, const guint *path);
#define heard_number(s, ...) heard_number_at(s, (const guint[]){ __VA_ARGS__, 0 })
#define heard_hex(s, ...) heard_hex_at(s, (const guint[]){ __VA_ARGS__, 0 })
