/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* TMGI allocation, refresh and release (3GPP TS 29.468 clause 5.2). */
#pragma once

#include "gateway/mb2c/gcs_action.h"

void tmgis_allocate(const Action *a, struct avp *request, struct msg *answer);
void tmgis_deallocate(const Action *a, struct avp *request, struct msg *answer);

/* Releases what the server had before it restarted, and notes its counter and its connection. */
void tmgis_follow_holder(const Action *a);

typedef enum Claim {
    CLAIM_GOOD,
    CLAIM_UNKNOWN,
    CLAIM_ANOTHERS,
} Claim;

/* Finds the lease of a TMGI that the server names. It lasts until the registry's leases change. */
Claim tmgis_claim(const Action *a, struct avp *tmgi, const Lease **lease);

/* Adds a lease of a free TMGI to those that are new, or returns NULL if none is free. */
const Lease *tmgis_add_new(const Action *a, Leases *leases);
