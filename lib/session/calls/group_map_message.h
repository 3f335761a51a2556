/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Map Group To Bearer and Unmap Group To Bearer, which are RTCP APP packets (3GPP TS 24.380
 * clause 8.4, TS 24.581 clause 9.3). */
#pragma once

#include "session/calls/tmgi.h"
#include "session/keys/group_key.h"

enum {
    RTCP_TYPE_APP = 204,
    CONTROL_MAX_GROUP_BYTES = 255,
    CONTROL_MAX_LINE = 15,
    CONTROL_MAX_BYTES = 12 + 260 + 8 + 40,
};

typedef enum ControlType {
    CONTROL_MAP,
    CONTROL_UNMAP,
} ControlType;

/* In the order of MCVideo's line numbers. MCPTT has only audio and control. */
typedef enum Slot {
    SLOT_VIDEO,
    SLOT_AUDIO,
    SLOT_CONTROL,
    SLOT_FEC,
    SLOTS,
} Slot;

/* Where a call is. It has no padding, so two compare as bytes. */
typedef struct Subchannel {
    guint16 ports[SLOTS];
    guint8 lines[SLOTS]; /* of the announcement's sections, from 1, or 0 for none */
    guint8 address[16];
    guint32 address_bytes;
} Subchannel;

typedef struct ControlMessage {
    ControlType type;
    Service service;
    guint32 ssrc;
    gchar group[CONTROL_MAX_GROUP_BYTES + 1];
    /* Only a map has these. */
    Tmgi tmgi;
    Subchannel subchannel;
} ControlMessage;

typedef enum ControlVerdict {
    CONTROL_GOOD,
    CONTROL_OTHER, /* RTCP that is neither of them */
    CONTROL_MALFORMED,
} ControlVerdict;

/* Reads the first of a datagram's messages, and moves on past it. */
ControlVerdict control_read(ControlMessage *message, const guint8 **data, const guint8 *end);

/* Returns the size. */
gsize control_write(const ControlMessage *message, guint8 to[CONTROL_MAX_BYTES]);

/* Bearer Announcement has no SSRC, and so is never under SRTCP. */
gboolean control_is_bearer_announcement(const guint8 *data, gsize size);

/* As in an SDP, such as MCPTT. */
const gchar *service_name(Service service);
Service service_of_name(const gchar *name);
