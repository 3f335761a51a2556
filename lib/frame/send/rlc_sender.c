/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* An RLC sender. A window has one symbol size, so after a change there are two: the packets before
 * it go on getting repair of their own until their time is up. */
#include "frame/send/rlc_sender.h"

#include "frame/send/esi_table_writer.h"
#include "frame/send/rlc_schedule.h"
#include "frame/wire/rlc_id.h"

/* How often the tables go over the whole window, in its span */
enum {
    SWEEPS = 6,
    INBAND_SWEEPS = 12,
};

typedef struct rlc_sender {
    mcfec_sender base;
    rlc_schedule current, older;
    bool has_older;
    int64_t older_lead;       /* in bytes of repair: the two share a bitrate equally */
    esi_table_writer table;   /* in the place of trailers */
    uint16_t repair_sequence; /* in band */
} rlc_sender;

static const char *check(const mcfec_sender_config *config)
{
    static const char *const too_small[] = {
        [MCFEC_FRAMING_TRAILER] =
            "a repair packet would not fit: mtu must be at least symbol-size + 8",
        [MCFEC_FRAMING_RTP] =
            "a repair packet would not fit: mtu must be at least symbol-size + 32",
        [MCFEC_FRAMING_INBAND] =
            "a repair packet would not fit: mtu must be at least symbol-size + 52",
    };

    if (config->density > RLC_FULL_DENSITY)
        return "density must be from 0 to 15";
    if (config->window_symbols > MCFEC_MAX_WINDOW_SYMBOLS)
        return "window must be at most 4095 symbols";
    if (config->burst_ns < 0 || config->burst_ns > config->latency_ns / 8)
        return "a burst must be at most an eighth of the budget";
    if (config->framing == MCFEC_FRAMING_INBAND &&
        (config->repair_payload_type < RTP_FIRST_DYNAMIC_TYPE ||
         config->repair_payload_type > RTP_MAX_PAYLOAD_TYPE))
        return "the payload type must be from 96 to 127";
    if (rlc_overhead_bytes(config->framing) + sizing_first_bytes(config) > config->mtu_bytes)
        return too_small[config->framing];
    return NULL;
}

static size_t max_protected_bytes(const mcfec_sender *base)
{
    const int64_t adui_bytes = (int64_t)MCFEC_MAX_WINDOW_SYMBOLS * base->sizing.symbol_bytes;

    return (size_t)min64(adui_bytes - ADUI_HEADER_BYTES, MCFEC_MAX_PACKET_BYTES);
}

/* A packet waits as if its table filled the reserve, and the next gets back what it did not take.
 */
static void allow_saving(mcfec_sender *base)
{
    const mcfec_sender_config *config = &base->config;
    const uint64_t bitrate = config->repair_bitrate ? config->repair_bitrate : config->max_bitrate;

    base->limit.saving_ns = config->burst_ns;
    if (config->framing != MCFEC_FRAMING_TRAILER && bitrate)
        base->limit.saving_ns += SECOND_NS * 8 * ESI_TABLE_RESERVED_BYTES / (int64_t)bitrate;
}

static void init(mcfec_sender *base)
{
    allow_saving(base);
    rlc_schedule_init(&((rlc_sender *)base)->current, base, 0);
    esi_table_writer_init(&((rlc_sender *)base)->table);
}

static void drop_older(rlc_sender *s)
{
    if (s->has_older)
        rlc_schedule_release(&s->older);
    s->has_older = false;
}

static void release(mcfec_sender *base)
{
    rlc_sender *s = (rlc_sender *)base;

    drop_older(s);
    rlc_schedule_release(&s->current);
    esi_table_writer_release(&s->table);
}

static void configured(mcfec_sender *base)
{
    rlc_sender *s = (rlc_sender *)base;

    allow_saving(base);
    rlc_schedule_configured(&s->current);
    if (s->has_older)
        rlc_schedule_configured(&s->older);
}

static void resized(mcfec_sender *base)
{
    rlc_sender *s = (rlc_sender *)base;

    drop_older(s);
    s->older = s->current;
    s->has_older = true;
    s->older_lead = 0;
    rlc_schedule_hand_over(&s->older, &s->current);
}

static void flush(mcfec_sender *base)
{
    rlc_sender *s = (rlc_sender *)base;

    drop_older(s);
    rlc_schedule_flush(&s->current);
    esi_table_writer_flush(&s->table);
}

/* When repair is next due, and whether for the older window. Under a bitrate the one with shorter
 * packets would always be due first. */
static int64_t repair_ns(const rlc_sender *s, bool *is_older)
{
    const int64_t current_ns = rlc_schedule_repair_ns(&s->current);
    const int64_t older_ns = s->has_older ? rlc_schedule_repair_ns(&s->older) : MCFEC_NEVER;
    const bool rivals =
        max64(current_ns, older_ns) < MCFEC_NEVER && rate_is_limited(&s->base.config);

    *is_older = rivals ? s->older_lead <= 0 : older_ns < current_ns;
    return *is_older ? older_ns : current_ns;
}

static int64_t next_ns(const mcfec_sender *base)
{
    const rlc_sender *s = (const rlc_sender *)base;
    const int64_t older_ns = s->has_older ? rlc_schedule_upkeep_ns(&s->older) : MCFEC_NEVER;
    bool is_older;

    return min64(min64(rlc_schedule_upkeep_ns(&s->current), older_ns), repair_ns(s, &is_older));
}

/* Returns the repair packet's length with its table, which does not take it into another PDU. */
static size_t add_table(rlc_sender *s, const rlc_equation *eq, size_t bytes)
{
    const mcfec_sender_config *config = &s->base.config;
    const int sweeps = config->framing == MCFEC_FRAMING_INBAND ? INBAND_SWEEPS : SWEEPS;
    size_t room = config->mtu_bytes - bytes;

    if (config->pdu_bytes && rate_is_on_grid(config)) {
        const int64_t spare = rate_limit_rest_after(
            &s->base.limit, config, bytes + ESI_TABLE_RESERVED_BYTES, s->base.now_ns);

        room = (size_t)min64((int64_t)room, ESI_TABLE_RESERVED_BYTES + spare);
    }
    return bytes + esi_table_write(&s->table, (extent){ eq->first, rlc_equation_end(eq) },
                                   s->base.now_ns, rlc_window_span_ns(&s->current.window) / sweeps,
                                   s->base.repair.data + bytes, room);
}

static size_t make_repair(rlc_sender *s, rlc_schedule *schedule)
{
    const mcfec_sender_config *config = &s->base.config;
    const size_t bytes = rlc_schedule_repair(schedule);

    s->older_lead += schedule == &s->older ? (int64_t)bytes : -(int64_t)bytes;
    if (!bytes || config->framing == MCFEC_FRAMING_TRAILER)
        return bytes;
    if (config->framing == MCFEC_FRAMING_INBAND)
        inband_write_header(s->base.repair.data, INBAND_REPAIR,
                            (inband_rtp){ config->repair_ssrc, s->repair_sequence++,
                                          config->repair_payload_type, s->base.now_ns });
    return add_table(s, &schedule->repair.eq, bytes);
}

static size_t step(mcfec_sender *base)
{
    rlc_sender *s = (rlc_sender *)base;
    bool is_older;

    if (repair_ns(s, &is_older) <= base->now_ns)
        return make_repair(s, is_older ? &s->older : &s->current);
    is_older = s->has_older && rlc_schedule_upkeep_ns(&s->older) <= base->now_ns;
    rlc_schedule_upkeep(is_older ? &s->older : &s->current);
    return 0;
}

static int push_without_trailer(rlc_sender *s, const mcfec_packet *packet)
{
    const int64_t first = s->current.window.end;

    if (!esi_table_writer_reserve(&s->table,
                                  (s->has_older ? &s->older : &s->current)->window.floor) ||
        !rlc_schedule_add(&s->current, packet))
        return MCFEC_NO_MEMORY;
    esi_table_writer_add(&s->table, packet, (extent){ first, s->current.window.end });
    return 0;
}

static int push(mcfec_sender *base, const mcfec_packet *packet, uint8_t *trailer)
{
    rlc_sender *s = (rlc_sender *)base;

    if (s->has_older && rlc_window_ripens_ns(&s->older.window) == MCFEC_NEVER &&
        rlc_window_closes_ns(&s->older.window) < base->now_ns)
        drop_older(s);
    if (base->config.framing != MCFEC_FRAMING_TRAILER)
        return push_without_trailer(s, packet);
    rlc_write_trailer(trailer, s->current.window.end);
    return rlc_schedule_add(&s->current, packet) ? RLC_TRAILER_BYTES : MCFEC_NO_MEMORY;
}

static void key_frame(mcfec_sender *base, int64_t time_ns)
{
    rlc_window_note_key_frame(&((rlc_sender *)base)->current.window, time_ns);
}

const sender_ops rlc_sender_ops = {
    .instance_bytes = sizeof(rlc_sender),
    .check = check,
    .max_protected_bytes = max_protected_bytes,
    .init = init,
    .release = release,
    .configured = configured,
    .resized = resized,
    .push = push,
    .key_frame = key_frame,
    .next_ns = next_ns,
    .step = step,
    .flush = flush,
};
