/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Map Group To Bearer and Unmap Group To Bearer, which are RTCP APP packets (3GPP TS 24.380
 * clause 8.4, TS 24.581 clause 9.3). */
#pragma once

#include "session/calls/tmgi.h"
#include "session/keys/group_key.h"

enum {
    RTCP_TYPE_APP = 204,
    MCFEC_MAP_MAX_GROUP_BYTES = 255,
    MAP_MAX_LINE = 15,
    MCFEC_MAP_MAX_BYTES = 12 + 260 + 8 + 40,
};

typedef enum McfecMapType {
    MCFEC_MAP_GROUP,
    MCFEC_UNMAP_GROUP,
} McfecMapType;

/* In the order of MCVideo's line numbers. MCPTT has only audio and control. */
typedef enum McfecSlot {
    MCFEC_SLOT_VIDEO,
    MCFEC_SLOT_AUDIO,
    MCFEC_SLOT_CONTROL,
    MCFEC_SLOT_FEC,
    MCFEC_SLOTS,
} McfecSlot;

/* Where a call is. It has no padding, so two compare as bytes. */
typedef struct McfecSubchannel {
    guint16 ports[MCFEC_SLOTS];
    guint8 lines[MCFEC_SLOTS]; /* of the announcement's sections, from 1, or 0 for none */
    guint8 address[16];
    guint32 address_bytes;
} McfecSubchannel;

typedef struct McfecMapMessage {
    McfecMapType type;
    McfecService service;
    guint32 ssrc;
    gchar group[MCFEC_MAP_MAX_GROUP_BYTES + 1];
    /* Only a map has these. */
    McfecTmgi tmgi;
    McfecSubchannel subchannel;
} McfecMapMessage;

typedef enum McfecMapResult {
    MCFEC_MAP_GOOD,
    MCFEC_MAP_OTHER, /* RTCP that is neither of them */
    MCFEC_MAP_MALFORMED,
} McfecMapResult;

/* Reads the first of a datagram's messages, and moves on past it. */
McfecMapResult mcfec_map_message_read(McfecMapMessage *message, const guint8 **data,
                                      const guint8 *end);

/* Returns the size. */
gsize mcfec_map_message_write(const McfecMapMessage *message, guint8 to[MCFEC_MAP_MAX_BYTES]);

/* Bearer Announcement has no SSRC, and so is never under SRTCP. */
gboolean control_is_bearer_announcement(const guint8 *data, gsize size);

/* As in an SDP, such as MCPTT. */
const gchar *service_name(McfecService service);
McfecService service_of_name(const gchar *name);
