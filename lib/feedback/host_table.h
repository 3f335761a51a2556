/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The receivers that have reported lately, by host. No report can change another host's entry, or
 * push it out. */
#pragma once

#include "feedback/repair_estimate.h"
#include "util/ring.h"

#define HOST_TABLE_LIFE_NS (30 * SECOND_NS)

enum {
    HOST_TABLE_MAX_MEMBERS = 1024,
    HOST_BYTES = 16,
};

typedef struct member_name {
    uint8_t host[HOST_BYTES];
    uint32_t ssrc, media_ssrc;
} member_name;

typedef struct member {
    member_name name;
    int64_t heard_ns;
    repair_estimate repair_estimate;
    double ratio; /* as that last gave it */
} member;

/* It starts out zero. */
typedef struct host_table {
    buffer members; /* those of a host are together */
    size_t count;
} host_table;

void host_table_release(host_table *r);

/* Finds or adds a member, and ages what is known of it. Returns NULL if it has only just reported,
 * or if there is no room for it. */
member *host_table_admit(host_table *r, const member_name *name, int64_t now_ns);

void host_table_expire(host_table *r, int64_t now_ns);

typedef struct verdict {
    size_t hosts;
    double ratio; /* enough for the share that was asked for, even if one of them is left out */
} verdict;

verdict host_table_poll(const host_table *r, double coverage);
