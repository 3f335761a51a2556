/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "frame/send/rlc_schedule.h"

#include "frame/send/packing.h"
#include "frame/wire/rlc_id.h"

#include <math.h>

/* The debt's time constant, as a share of the time that a packet stays in the window. */
#define PAY_SHARE 0.5
/* How many repair packets to aim for in that time. */
#define PACKETS_PER_SPAN 24
/* A stream may be one short message, and a receiver needs a spare symbol to prove the size. */
#define FIRST_PACKETS 2
#define SPARE_TO_PROVE 2

void rlc_schedule_init(rlc_schedule *s, mcfec_sender *sender, int64_t first_esi)
{
    *s = (rlc_schedule){ .sender = sender };
    rlc_window_init(&s->window, &sender->config, sender->sizing.symbol_bytes, first_esi);
    rlc_repair_init(&s->repair, sender->config.scheme, sender->sizing.symbol_bytes);
}

void rlc_schedule_release(rlc_schedule *s)
{
    rlc_window_release(&s->window);
    rlc_repair_release(&s->repair);
}

/* Repair symbols owed for each source symbol. */
static double debt_ratio(const mcfec_sender_config *config)
{
    return config->enabled && !rate_is_limited(config) ? 1 / config->code_rate - 1 : 0;
}

void rlc_schedule_configured(rlc_schedule *s)
{
    const mcfec_sender_config *config = &s->sender->config;

    rlc_repair_forget(&s->repair);
    if (rlc_overhead_bytes(config->framing) + s->window.symbol_bytes > config->mtu_bytes)
        rlc_schedule_flush(s);
    if (debt_ratio(config) == 0) {
        s->owed = 0;
        s->tail_need = 0;
    }
}

void rlc_schedule_flush(rlc_schedule *s)
{
    rlc_window_clear(&s->window);
    s->owed = 0;
    s->paced_ns = s->sent_ns = s->tail_need = 0;
}

/* Rounding must not leave a whole symbol unpaid. */
static double whole_owed(const rlc_schedule *s)
{
    return floor(s->owed + 1e-6);
}

/* The time in which the debt would be paid at the present speed. */
static double pay_time_ns(const rlc_schedule *s)
{
    const rlc_window *w = &s->window;
    const int64_t limit = rlc_window_limit(w), recent = rlc_window_recent_symbols(w);
    const double share = recent > limit ? (double)limit / (double)recent : 1;
    const double left_ns = (double)max64(rlc_window_closes_ns(w) - s->paced_ns, 1);

    return s->closed ? left_ns
                     : min_double(PAY_SHARE * share * (double)rlc_window_span_ns(w), left_ns);
}

/* The repair symbols that a span would see, at the present speed. */
static double symbols_per_span(const rlc_schedule *s)
{
    const mcfec_sender_config *config = &s->sender->config;
    const double span_ns = (double)rlc_window_span_ns(&s->window);

    if (!rate_is_limited(config))
        return s->owed * span_ns / pay_time_ns(s);

    const double one_per_span = 8.0 * s->window.symbol_bytes * SECOND_NS / span_ns;
    const double recent = (double)rlc_window_recent_symbols(&s->window);
    return rate_limit_spare(config, recent * one_per_span) / one_per_span;
}

static size_t symbols_per_packet(const rlc_schedule *s)
{
    const mcfec_sender_config *config = &s->sender->config;
    const unsigned fit =
        (config->mtu_bytes - rlc_overhead_bytes(config->framing)) / s->window.symbol_bytes;
    double most = rate_is_limited(config) ? fit : min_double(fit, whole_owed(s));

    if (fit == 1 || rlc_is_plain_xor(&s->repair.code, config->density))
        return 1;
    if (config->max_bitrate && config->pdu_bytes)
        return fit;
    if (rate_is_on_grid(config) && config->pdu_bytes) {
        const double room =
            (double)config->pdu_bytes - MCFEC_IP_UDP_BYTES - rlc_overhead_bytes(config->framing);

        most = min_double(most, floor(room / s->window.symbol_bytes));
    }

    /* In band, headers are too long for packets to be cut to PDUs. */
    if (config->framing == MCFEC_FRAMING_INBAND)
        return (size_t)max_double(1,
                                  min_double(symbols_per_span(s) / PACKETS_PER_SPAN + 0.5, most));

    const double wanted =
        symbols_per_repair_packet(symbols_per_span(s), PACKETS_PER_SPAN,
                                  rlc_overhead_bytes(config->framing), s->window.symbol_bytes);
    return (size_t)max_double(1, min_double(wanted, most));
}

static size_t packet_bytes(const rlc_schedule *s, size_t symbols)
{
    return rlc_overhead_bytes(s->sender->config.framing) + symbols * s->window.symbol_bytes;
}

/* The symbols of a short packet in the rest of a frame's last PDU, which would else go out empty.
 * It is 0 if there is no room for one, or the rate does not allow it by then. */
static size_t symbols_to_fill_pdu(const rlc_schedule *s)
{
    const mcfec_sender *sender = s->sender;
    const mcfec_sender_config *config = &sender->config;

    if (!rate_is_on_grid(config))
        return 0;

    const int64_t room =
        min64(rate_limit_rest_of_pdu(&sender->limit, config, sender->now_ns) - MCFEC_IP_UDP_BYTES,
              config->mtu_bytes) -
        rlc_overhead_bytes(config->framing);

    if (room < s->window.symbol_bytes)
        return 0;

    const size_t fit = rlc_is_plain_xor(&s->repair.code, config->density)
                           ? 1
                           : (size_t)room / s->window.symbol_bytes;
    const size_t symbols =
        rate_is_limited(config) ? fit : (size_t)min_double((double)fit, whole_owed(s));
    return rate_limit_due_ns(&sender->limit, config, packet_bytes(s, symbols), sender->now_ns) <=
                   rate_limit_pdu_ns(&sender->limit, config)
               ? symbols
               : 0;
}

/* When the debt's own pace calls for this many symbols. */
static int64_t paid_ns(const rlc_schedule *s, size_t symbols)
{
    return s->paced_ns + (int64_t)(pay_time_ns(s) * (double)symbols / max_double(s->owed, 1));
}

int64_t rlc_schedule_repair_ns(const rlc_schedule *s)
{
    const mcfec_sender_config *config = &s->sender->config;
    const int64_t closes_ns = rlc_window_closes_ns(&s->window);

    if (!config->enabled || closes_ns < s->sender->now_ns)
        return MCFEC_NEVER;
    if (symbols_to_fill_pdu(s) && rate_limit_pdu_ns(&s->sender->limit, config) <= closes_ns)
        return rate_limit_pdu_ns(&s->sender->limit, config);
    if (rate_is_limited(config)) {
        const size_t bytes = packet_bytes(s, symbols_per_packet(s));
        const int64_t due_ns =
            rate_limit_due_ns(&s->sender->limit, config, bytes, s->sender->now_ns);

        if (due_ns > closes_ns)
            return MCFEC_NEVER;
        return due_ns > s->sent_ns ? max64(due_ns, min64(s->sent_ns + config->burst_ns, closes_ns))
                                   : due_ns;
    }
    if (whole_owed(s) < 1)
        return MCFEC_NEVER;
    /* In a burst longer than the window, symbols would slide out before their repair came. */
    if (!s->closed && s->owed > 0.75 * debt_ratio(config) * (double)rlc_window_limit(&s->window))
        return s->sender->now_ns;

    const size_t symbols = symbols_per_packet(s);
    const int64_t paced_ns = max64(paid_ns(s, symbols), s->sender->now_ns);
    if (!rate_is_on_grid(config))
        return min64(paced_ns, closes_ns);

    const int64_t free_ns =
        rate_limit_due_ns(&s->sender->limit, config, packet_bytes(s, symbols), paced_ns);
    /* Packets would leave the window unprotected before so long a queue had drained. */
    const bool swamped = free_ns - paced_ns > rlc_window_span_ns(&s->window) / 4 * 3;
    return min64(swamped ? paced_ns : free_ns, closes_ns);
}

/* When silence counts as a pause, if the newest packet's share of repair is too little for it. */
static int64_t pause_ns(const rlc_schedule *s)
{
    if ((double)s->tail_need <= whole_owed(s))
        return MCFEC_NEVER;
    return rlc_window_closes_ns(&s->window) - rlc_window_span_ns(&s->window) / 3;
}

int64_t rlc_schedule_upkeep_ns(const rlc_schedule *s)
{
    return min64(rlc_window_ripens_ns(&s->window), pause_ns(s));
}

static void owe(rlc_schedule *s, double symbols)
{
    if (whole_owed(s) < 1)
        s->paced_ns = s->sender->now_ns;
    s->owed += symbols;
}

static void ripen(rlc_schedule *s)
{
    const double ratio = debt_ratio(&s->sender->config);

    if (rlc_window_closes_ns(&s->window) < s->sender->now_ns) {
        rate_limit_wake(&s->sender->limit, s->sender->now_ns);
        s->owed -= whole_owed(s);
    }

    const int64_t before_ns = s->window.newest_ripe_ns, symbols = rlc_window_ripen(&s->window);
    if (s->window.newest_ripe_ns > before_ns)
        s->silence_ns = before_ns == LONG_AGO_NS ? 0 : s->window.newest_ripe_ns - before_ns;
    owe(s, ratio * (double)symbols);
    /* Random equations may be dependent. Each spare one divides that chance by 2^m. */
    const int64_t spare =
        8 / s->repair.code.coefs.m + (s->window.ripe <= FIRST_PACKETS ? SPARE_TO_PROVE : 0);
    s->tail_need = ratio > 0 ? min64(symbols, rlc_window_limit(&s->window)) + spare : 0;
}

void rlc_schedule_upkeep(rlc_schedule *s)
{
    if (rlc_window_ripens_ns(&s->window) <= s->sender->now_ns)
        ripen(s);
    else
        owe(s, (double)s->tail_need - s->owed);
}

bool rlc_schedule_add(rlc_schedule *s, const mcfec_packet *packet)
{
    if (!rlc_window_add(&s->window, packet))
        return false;
    while (rlc_window_ripens_ns(&s->window) <= s->sender->now_ns)
        ripen(s);
    return true;
}

void rlc_schedule_hand_over(rlc_schedule *from, rlc_schedule *to)
{
    const bool is_open = rlc_window_closes_ns(&from->window) >= from->sender->now_ns;
    const double owed = is_open ? whole_owed(from) : 0;

    rlc_schedule_init(to, from->sender, from->window.end);
    to->repair.eq.key = from->repair.eq.key;
    to->window.newest_ripe_ns = from->window.newest_ripe_ns;
    owe(to, owed * from->window.symbol_bytes / to->window.symbol_bytes);
    from->owed = owed / PAY_SHARE;
    from->closed = true;
}

/* The window changes when a packet leaves, or comes: video does so a frame at a time. */
static rlc_outlook outlook_of(const rlc_schedule *s)
{
    const rlc_window *w = &s->window;
    const int64_t now_ns = s->sender->now_ns;
    const int64_t quiet_ns = now_ns - w->newest_ripe_ns - w->config->repair_delay_ns;
    const int64_t comes_in_ns = quiet_ns <= s->silence_ns ? s->silence_ns - quiet_ns : quiet_ns / 4;
    const int64_t stays_ns = min64(comes_in_ns, rlc_window_expires_ns(w) - now_ns);
    const double per_span = symbols_per_span(s);

    return (rlc_outlook){ per_span,
                          0.9 * per_span * (double)stays_ns / (double)rlc_window_span_ns(w) };
}

size_t rlc_schedule_repair(rlc_schedule *s)
{
    mcfec_sender *sender = s->sender;
    const size_t filling = symbols_to_fill_pdu(s),
                 count = filling ? filling : symbols_per_packet(s);
    rlc_equation window;

    rlc_window_cover(&s->window, sender->now_ns, &window);

    const size_t bytes = window.count
                             ? rlc_repair_make(&s->repair, &sender->config, &s->window.symbols,
                                               window, count, outlook_of(s), sender->repair.data)
                             : 0;
    if (!bytes) {
        s->window.newest_ripe_ns = LONG_AGO_NS;
        return 0;
    }
    /* Time that was spent waiting for the bearer is made up for. Else the bearer would set the
     * pace, and a large frame would get no more repair than a small one. */
    s->paced_ns = rate_is_on_grid(&sender->config)
                      ? clamp64(paid_ns(s, count),
                                sender->now_ns - rlc_window_span_ns(&s->window) / 4, sender->now_ns)
                      : sender->now_ns;
    s->owed = max_double(s->owed - (double)count, 0);
    s->tail_need -= (int64_t)count;
    s->sent_ns = sender->now_ns;
    return bytes;
}
