/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "feedback/host_table.h"

#include <math.h>
#include <stdlib.h>

#define LEAST_GAP_NS (1500 * MCFEC_MS)
/* One host's estimate is low as often as high. The neediest of many is seldom so. */
#define CAUTION 0.2

enum {
    MEMBERS_PER_HOST = 8
};

static member *member_at(const host_table *r, size_t index)
{
    return (member *)r->members.data + index;
}

static bool is_same_host(const member_name *a, const member_name *b)
{
    return !memcmp(a->host, b->host, HOST_BYTES);
}

void host_table_release(host_table *r)
{
    buffer_release(&r->members);
}

static member *insert(host_table *r, size_t index, const member_name *name, int64_t now_ns)
{
    if (r->count == HOST_TABLE_MAX_MEMBERS ||
        !buffer_reserve(&r->members, (r->count + 1) * sizeof(member)))
        return NULL;

    member *m = member_at(r, index);
    memmove(m + 1, m, (r->count++ - index) * sizeof(member));
    *m = (member){ .name = *name, .heard_ns = now_ns };
    return m;
}

/* A host that is full keeps its neediest, and the others take turns. */
static member *replace(member *first, const member *end, const member_name *name, int64_t now_ns)
{
    member *neediest = first, *least = NULL;

    for (member *m = first; m < end; m++)
        neediest = m->ratio > neediest->ratio ? m : neediest;
    for (member *m = first; m < end; m++)
        if (m != neediest && now_ns - m->heard_ns >= LEAST_GAP_NS &&
            (!least || m->ratio < least->ratio))
            least = m;
    if (least)
        *least = (member){ .name = *name, .heard_ns = now_ns };
    return least;
}

member *host_table_admit(host_table *r, const member_name *name, int64_t now_ns)
{
    size_t first = 0, end;

    while (first < r->count && !is_same_host(&member_at(r, first)->name, name))
        first++;
    for (end = first; end < r->count && is_same_host(&member_at(r, end)->name, name); end++) {
        member *m = member_at(r, end);

        if (m->name.ssrc != name->ssrc || m->name.media_ssrc != name->media_ssrc)
            continue;
        if (now_ns - m->heard_ns < LEAST_GAP_NS)
            return NULL;
        repair_estimate_age(&m->repair_estimate, now_ns - m->heard_ns);
        m->heard_ns = now_ns;
        return m;
    }
    return end - first < MEMBERS_PER_HOST
               ? insert(r, end, name, now_ns)
               : replace(member_at(r, first), member_at(r, end), name, now_ns);
}

void host_table_expire(host_table *r, int64_t now_ns)
{
    size_t kept = 0;

    for (size_t i = 0; i < r->count; i++)
        if (now_ns - member_at(r, i)->heard_ns <= HOST_TABLE_LIFE_NS)
            *member_at(r, kept++) = *member_at(r, i);
    r->count = kept;
}

static int neediest_first(const void *a, const void *b)
{
    return (*(const double *)a < *(const double *)b) - (*(const double *)a > *(const double *)b);
}

verdict host_table_poll(const host_table *r, double coverage)
{
    double ratios[HOST_TABLE_MAX_MEMBERS];
    size_t hosts = 0;

    for (size_t i = 0; i < r->count; i++) {
        const member *m = member_at(r, i);

        if (!i || !is_same_host(&m->name, &m[-1].name))
            ratios[hosts++] = 0;
        ratios[hosts - 1] = fmax(ratios[hosts - 1], m->ratio);
    }
    if (!hosts)
        return (verdict){ 0 };
    qsort(ratios, hosts, sizeof(*ratios), neediest_first);

    /* To pass over the neediest by degrees leaves no edge at which one more host changes much. */
    const double others = (double)hosts - 1, place = fmax((1 - coverage) * others - 1, 0);
    const size_t index = (size_t)place;
    const double next = index + 1 < hosts ? ratios[index + 1] : ratios[index];
    const double ratio = ratios[index] + (place - (double)index) * (next - ratios[index]);
    return (verdict){ hosts, ratio * (1 + CAUTION / fmax(others, 1)) };
}
