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

/* What ends a packet. The MKI may be the GMK-ID alone, and the rollover counter may be left out
 * (clauses 7.4.2 and 7.5.1). Nothing in a packet says so, and each form must be tried. */
enum {
    GROUP_LACKS_ROC = 1 << 0,
    GROUP_HAS_SHORT_MKI = 1 << 1,
    GROUP_FORMS = 4,
};

/* Who sends with a short MKI, or NULL. */
void group_set_talker(Group *group, const gchar *user);

/* As packet_unprotect(), but it leaves the packet alone if it returns srtp_err_status_bad_mki. */
srtp_err_status_t group_unprotect(Group *group, Packet *p, guint form);

/* The master key and MKI of the sender with this GUK-ID. */
void group_master_key(MasterKey *key, const McfecGroupKey *gmk, McfecService service,
                      guint32 user_id);
