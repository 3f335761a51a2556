/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "frame/send/rlc_window.h"

#include "frame/defaults.h"
#include "frame/send/rate_limit.h"

typedef struct sent_packet {
    int64_t first, time_ns;
    int64_t covered_ns; /* by its first repair */
    bool begins_key_frame;
} sent_packet;

static sent_packet *packet_at(const rlc_window *w, int64_t index)
{
    return ring_at(&w->packets, index);
}

static int64_t first_esi(const rlc_window *w, int64_t index)
{
    return index < w->head ? packet_at(w, index)->first : w->end;
}

void rlc_window_init(rlc_window *w, const mcfec_sender_config *config, unsigned symbol_bytes,
                     int64_t first_esi)
{
    *w = (rlc_window){ .config = config,
                       .symbol_bytes = symbol_bytes,
                       .floor = first_esi,
                       .end = first_esi,
                       .symbols.item_bytes = gf_pitch(symbol_bytes),
                       .packets.item_bytes = sizeof(sent_packet),
                       .key_frame_ns = MCFEC_NEVER,
                       .newest_ripe_ns = LONG_AGO_NS };
}

void rlc_window_release(rlc_window *w)
{
    ring_release(&w->symbols);
    ring_release(&w->packets);
}

void rlc_window_clear(rlc_window *w)
{
    w->kept = w->oldest = w->ripe = w->head;
    w->floor = w->end;
    w->newest_ripe_ns = LONG_AGO_NS;
}

int64_t rlc_window_span_ns(const rlc_window *w)
{
    return rlc_span_ns(w->config->framing, w->config->latency_ns - w->config->repair_delay_ns);
}

int64_t rlc_window_closes_ns(const rlc_window *w)
{
    return w->newest_ripe_ns + w->config->repair_delay_ns + rlc_window_span_ns(w);
}

int64_t rlc_window_limit(const rlc_window *w)
{
    return w->config->window_symbols ? w->config->window_symbols : MCFEC_MAX_WINDOW_SYMBOLS;
}

int64_t rlc_window_recent_symbols(const rlc_window *w)
{
    return first_esi(w, w->ripe) - first_esi(w, w->oldest);
}

int64_t rlc_window_expires_ns(const rlc_window *w)
{
    return packet_at(w, w->oldest)->time_ns + w->config->repair_delay_ns + rlc_window_span_ns(w);
}

static void expire(rlc_window *w, int64_t now_ns)
{
    const int64_t kept_ns = w->config->repair_window_ns * RLC_SPAN_PERCENT / 100;

    for (; w->oldest < w->ripe && rlc_window_expires_ns(w) < now_ns; w->oldest++)
        if (packet_at(w, w->oldest)->begins_key_frame)
            w->kept = w->oldest;
    while (w->kept < w->oldest &&
           (packet_at(w, w->kept)->time_ns + kept_ns < now_ns ||
            first_esi(w, w->kept) < max64(w->floor, w->end - rlc_window_limit(w))))
        w->kept++;
}

void rlc_window_note_key_frame(rlc_window *w, int64_t time_ns)
{
    int64_t first = w->head;

    while (first > w->oldest && packet_at(w, first - 1)->time_ns >= time_ns)
        first--;
    if (first < w->head)
        packet_at(w, first)->begins_key_frame = true;
    else
        w->key_frame_ns = time_ns;
}

/* The oldest packet in the window that begins at or after this ESI, or else the newest. */
static int64_t first_packet_from(const rlc_window *w, int64_t esi)
{
    int64_t low = w->oldest, high = first_esi(w, low) < esi ? w->ripe - 1 : low;

    while (low < high) {
        const int64_t middle = low + (high - low) / 2;

        if (first_esi(w, middle) < esi)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

static void get(const rlc_window *w, rlc_equation *eq)
{
    const int64_t limit = rlc_window_limit(w), unserved = first_esi(w, max64(w->served, w->oldest));
    const bool may_stay_behind = !w->config->window_symbols && rate_is_limited(w->config);
    int64_t end = first_esi(w, w->ripe), first = max64(w->floor, end - limit);

    /* Beginning with a packet shows receivers where one starts. */
    if (!w->config->window_symbols)
        first = max64(first_esi(w, first_packet_from(w, first)), first);
    if (may_stay_behind && unserved >= w->floor && unserved + limit < end) {
        const int64_t past = first_packet_from(w, unserved + limit + 1);
        const int64_t last = first_esi(w, past) > unserved + limit ? past - 1 : past;

        if (first_esi(w, last) > unserved) {
            first = unserved;
            end = first_esi(w, last);
        }
    }
    if (w->kept < w->oldest && first == first_esi(w, w->oldest) && !w->config->window_symbols)
        first = first_esi(w, w->kept);
    eq->first = first;
    eq->count = (unsigned)max64(end - first, 0);
}

/* A share is a little less than a packet would get if the same symbols came evenly. */
static void serve(rlc_window *w, int64_t now_ns)
{
    const int64_t share_ns = rlc_window_span_ns(w) * 3 / 4 * rlc_window_limit(w) /
                             max64(rlc_window_recent_symbols(w), 1);

    w->served = max64(w->served, w->oldest);
    while (w->served < w->covered && now_ns - packet_at(w, w->served)->covered_ns >= share_ns)
        w->served++;
}

void rlc_window_cover(rlc_window *w, int64_t now_ns, rlc_equation *eq)
{
    expire(w, now_ns);
    serve(w, now_ns);
    get(w, eq);
    w->covered = max64(w->covered, w->oldest);
    while (w->covered < w->ripe && first_esi(w, w->covered) < rlc_equation_end(eq))
        packet_at(w, w->covered++)->covered_ns = now_ns;
}

bool rlc_window_add(rlc_window *w, const mcfec_packet *packet)
{
    const int64_t count = adui_symbols(packet->bytes, w->symbol_bytes);
    const int64_t most = rlc_max_history(w->symbol_bytes, RLC_MAX_PART_BYTES), end = w->end + count;
    rlc_equation eq;

    /* A window of fixed size would drag what is long dead across a pause. */
    if (w->ripe == w->head && packet->time_ns - w->newest_ripe_ns > 2 * w->config->latency_ns)
        rlc_window_clear(w);
    expire(w, packet->time_ns);
    while (w->oldest < w->head && first_esi(w, w->oldest) < end - most)
        w->oldest++;
    w->ripe = max64(w->ripe, w->oldest);
    if (first_esi(w, w->kept) < end - most)
        w->kept = w->oldest;

    get(w, &eq);
    if (!ring_reserve(&w->symbols, min64(end - eq.first, most), w->end) ||
        !ring_reserve(&w->packets, w->head + 1 - w->kept, w->head))
        return false;
    adui_write(&w->symbols, w->symbol_bytes, w->end, packet);
    *packet_at(w, w->head++) =
        (sent_packet){ .first = w->end,
                       .time_ns = packet->time_ns,
                       .begins_key_frame = packet->time_ns >= w->key_frame_ns };
    if (packet->time_ns >= w->key_frame_ns)
        w->key_frame_ns = MCFEC_NEVER;
    w->end = end;
    w->floor = max64(w->floor, end - w->symbols.capacity);
    return true;
}

int64_t rlc_window_ripens_ns(const rlc_window *w)
{
    return w->ripe < w->head ? packet_at(w, w->ripe)->time_ns + w->config->repair_delay_ns
                             : MCFEC_NEVER;
}

int64_t rlc_window_ripen(rlc_window *w)
{
    const sent_packet *packet = packet_at(w, w->ripe++);

    w->newest_ripe_ns = packet->time_ns;
    return first_esi(w, w->ripe) - packet->first;
}
