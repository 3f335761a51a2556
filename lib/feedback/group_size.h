/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Estimates how many report, from how fast reports come at the interval that they were given. So it
 * needs no list of them. */
#pragma once

#include "feedback/rtcp_wire.h"

/* It starts out zero, but for the bit rate. */
typedef struct group_size {
    uint64_t bitrate;
    double group, report_bytes;
    double heard_interval_s; /* the one that reporters go by, which after a surge is an older one */
    int64_t since_ns, surged_ns;
    double reports, bytes; /* since then */
} group_size;

void group_size_count(group_size *p, size_t rtcp_bytes);

/* With no media there are no reports, however many listen. */
void group_size_advance(group_size *p, int64_t now_ns, bool has_media);
group_summary group_size_summary(const group_size *p);

/* Whether the interval has been stretched for reporters that a list of the last `life_ns` lacks. A
 * few are then sending the reports of many, and making the others' scarce. */
bool group_size_is_flooded(const group_size *p, size_t listed, int64_t life_ns);
