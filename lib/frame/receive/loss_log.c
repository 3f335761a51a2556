/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "frame/receive/loss_log.h"

#include "frame/wire/adui.h"

#include <math.h>

#define NO_PACKET INT64_MAX

enum {
    MAX_GAPS = 1024, /* past which the first is given up early */
    /* About how many the running means are of */
    MEAN_PACKETS = 32,
    MEAN_BLOCKS = 2,
};

typedef struct gap {
    gap_start start;
    int64_t end, deadline_ns;
} gap;

static gap *gap_at(const loss_log *l, size_t index)
{
    return (gap *)l->gaps.data + index;
}

void loss_log_init(loss_log *l, int64_t unit, int64_t budget_ns)
{
    *l = (loss_log){ .unit = unit, .budget_ns = budget_ns, .end.packet_first = NO_PACKET };
}

void loss_log_release(loss_log *l)
{
    buffer_release(&l->gaps);
}

static void insert(loss_log *l, size_t index, gap added)
{
    if (added.start.place >= added.end || !buffer_reserve(&l->gaps, (l->count + 1) * sizeof(gap)))
        return;
    memmove(gap_at(l, index + 1), gap_at(l, index), (l->count++ - index) * sizeof(gap));
    *gap_at(l, index) = added;
}

static void remove_if_empty(loss_log *l, size_t index)
{
    if (gap_at(l, index)->start.place >= gap_at(l, index)->end)
        memmove(gap_at(l, index), gap_at(l, index + 1), (--l->count - index) * sizeof(gap));
}

/* Takes the places from `first` up to `after` out of the gaps. */
static void close_gaps(loss_log *l, int64_t first, gap_start after)
{
    for (size_t i = l->count; i-- > 0 && gap_at(l, i)->end > first;) {
        const gap whole = *gap_at(l, i);

        if (whole.start.place >= after.place)
            continue;
        gap_at(l, i)->end = first;
        insert(l, i + 1, (gap){ after, whole.end, whole.deadline_ns });
        remove_if_empty(l, i);
    }
}

void loss_log_rewind(loss_log *l, int64_t place)
{
    close_gaps(l, place, (gap_start){ .place = INT64_MAX });
    l->end = (gap_start){ place, NO_PACKET, 0 };
}

void loss_log_extend(loss_log *l, int64_t end, int64_t now_ns)
{
    if (end <= l->end.place)
        return;
    insert(l, l->count, (gap){ l->end, end, now_ns + l->budget_ns });
    l->end = (gap_start){ end, NO_PACKET, 0 };
}

static void cover(loss_log *l, int64_t first, gap_start after, int64_t now_ns)
{
    loss_log_extend(l, first, now_ns);
    close_gaps(l, first, after);
    if (after.place >= l->end.place)
        l->end = after;
}

static void add_to_mean(double *mean, int64_t value, int count)
{
    *mean += ((double)value - *mean) * (*mean ? 1.0 / count : 1);
}

/* Whether the places are all that is left of a block. */
static bool ends_block(const loss_log *l, extent place)
{
    return l->unit > 1 && !(place.end & (l->unit - 1));
}

void loss_log_fill(loss_log *l, extent place, size_t packet_bytes, int64_t now_ns)
{
    if (ends_block(l, place))
        add_to_mean(&l->block_places, (place.first & (l->unit - 1)) + 1, MEAN_BLOCKS);
    else
        add_to_mean(&l->packet_places, place.end - place.first, MEAN_PACKETS);
    cover(l, place.first, (gap_start){ place.end, place.first, packet_bytes }, now_ns);
}

void loss_log_skip(loss_log *l, extent place, int64_t now_ns)
{
    if (ends_block(l, place))
        add_to_mean(&l->block_places, place.first & (l->unit - 1), MEAN_BLOCKS);
    cover(l, place.first, (gap_start){ place.end, NO_PACKET, 0 }, now_ns);
}

static void resize(gap_start *start, extent range, size_t symbol_bytes)
{
    if (extent_has(range, start->packet_first))
        start->place = start->packet_first + adui_symbols(start->packet_bytes, symbol_bytes);
}

void loss_log_resize(loss_log *l, extent range, size_t symbol_bytes)
{
    resize(&l->end, range, symbol_bytes);
    for (size_t i = l->count; i-- > 0;) {
        resize(&gap_at(l, i)->start, range, symbol_bytes);
        remove_if_empty(l, i);
    }
    l->packet_places = 0;
}

/* Only repair says where a block ends. If the next begins with no loss, this one is taken to have
 * ended with none. */
static double places_in(const loss_log *l, extent place)
{
    const int64_t from = place.first & (l->unit - 1), to = place.end & (l->unit - 1);
    const int64_t blocks = (place.end - to - (place.first - from)) / l->unit;

    if (l->unit == 1 || !blocks)
        return (double)(place.end - place.first);
    if (blocks == 1 && from && !to)
        return 0;
    return fmax(l->block_places - (double)from, !from) +
           (double)(blocks - 1) * fmax(l->block_places, 1) + (double)to;
}

bool loss_log_take(loss_log *l, int64_t now_ns, loss *taken)
{
    if (!l->count || (gap_at(l, 0)->deadline_ns >= now_ns && l->count <= MAX_GAPS))
        return false;

    gap *first = gap_at(l, 0);
    taken->place = (extent){ first->start.place, first->end };

    const double places = places_in(l, taken->place);
    taken->packets = places ? (uint64_t)fmax(1, round(places / fmax(l->packet_places, 1))) : 0;
    first->start.place = first->end;
    remove_if_empty(l, 0);
    return true;
}
