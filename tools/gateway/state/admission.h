/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Where an instance may send, given the allow list and the other instances. */
#pragma once

#include "gateway/datapath/instance.h"

typedef struct AdmissionContext {
    const AllowList *allow_list;
    const GPtrArray *instances;
    const Instance *replaced; /* or NULL */
} AdmissionContext;

/* RTCP is never a reason to refuse: where it cannot go, the setup loses its route and gets a
 * warning. */
gboolean admission_check(const AdmissionContext *n, Setup *setup, GError **error);

/* For one place that the gateway's own UDP is to go to. */
gboolean admission_check_address(const AdmissionContext *n, const Address *to, GError **error);

/* Whether the gateway's own UDP goes there for a setup's flows, its repair or its SYNC. */
gboolean setup_sends_to(const Setup *setup, const Address *to);
