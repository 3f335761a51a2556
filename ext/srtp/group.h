/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* A receiver's GMK, and the senders that have been heard under it (TS 33.180 clause 7.4.2). A
 * packet's MKI is all that it takes to derive its sender's key, which is kept only if the packet
 * then authenticates. */
#pragma once

#include "profile.h"
#include <mcfec/session.h>

enum {
    /* Pairs of sender and SSRC. One more takes the place of the one silent longest. */
    GROUP_MAX_STREAMS = 1024,
    GROUP_ROC_INTERVAL = 1,
};

enum {
    /* The GMK-ID and the GUK-ID */
    GROUP_MKI_BYTES = 8
};

typedef struct Group Group;

Group *group_new(const McfecGroupKey *gmk, McfecService service);
void group_free(Group *group);
guint32 group_id(const Group *group);
gboolean group_has_key(const Group *group, const McfecGroupKey *gmk, McfecService service);

/* As packet_unprotect(). */
srtp_err_status_t group_unprotect(Group *group, Packet *p);

/* The master key and MKI of the sender with this GUK-ID. */
void group_master_key(MasterKey *key, const McfecGroupKey *gmk, McfecService service,
                      guint32 user_id);
