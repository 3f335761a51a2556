/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "fault_wire.h"

#include "util/random.h"
#include "util/util.h"

#include <mcfec/sender.h>

#define MS MCFEC_MS
/* Late enough that a fault at time 0 is not special. */
#define ORIGIN_NS (100000 * MS)

enum {
    INDEX_OFFSET = 12, /* of a packet's index, after its RTP header */
    MIN_PACKET_BYTES = 24,
    SYMBOL_BYTES = 40,
    CALM_BUDGETS = 4,
    CALM_FRAME_MS = 20,
    CALM_LOSS_PERIOD = 11,
    SECOND_PATH_LOSS_PERCENT = 10,
};

typedef struct writer {
    const fault_script *script;
    fault_wire *wire;
    mcfec_sender_config config;
    GArray *sent; /* of datagram */
    int64_t faults_from_ns, faults_until_ns;
} writer;

typedef struct talker {
    mcfec_sender *sender;
    unsigned number, packets, repairs;
    int64_t now_ns;
} talker;

static void clear_datagram(gpointer d)
{
    g_free(((datagram *)d)->data);
}

static GArray *datagrams_new(void)
{
    GArray *datagrams = g_array_new(FALSE, FALSE, sizeof(datagram));

    g_array_set_clear_func(datagrams, clear_datagram);
    return datagrams;
}

static datagram *append_copy(GArray *datagrams, datagram d)
{
    d.data = g_memdup2(d.data, d.bytes);
    g_array_append_val(datagrams, d);
    return datagram_at(datagrams, datagrams->len - 1);
}

static void begin_talker(writer *w, talker *t)
{
    mcfec_sender_free(t->sender);
    w->config.repair_ssrc = (uint32_t)random_bits(2, w->wire->senders);
    *t = (talker){ mcfec_sender_new(&w->config), w->wire->senders++, .now_ns = t->now_ns };
    g_assert_nonnull(t->sender);
}

static void pass_time(writer *w, talker *t, int64_t duration_ns)
{
    t->now_ns += duration_ns;
    for (mcfec_packet p; mcfec_sender_pull(t->sender, t->now_ns, &p);)
        append_copy(w->sent, (datagram){ (uint8_t *)p.data, p.bytes, p.time_ns, NOT_SOURCE,
                                         t->number, !t->repairs++ });
}

/* Every sender has the same sequence numbers, which soon wrap. */
static void send_packet(writer *w, talker *t)
{
    const int index = (int)w->wire->sources->len;
    const uint64_t key = random_bits(w->script->seed, (uint64_t)index);
    const size_t spare = key % (MAX_TEST_PACKET_BYTES - MIN_PACKET_BYTES);
    source_packet p = { .bytes = w->script->has_equal_packets ? 72 : MIN_PACKET_BYTES + spare,
                        .sent_ns = t->now_ns,
                        .flow = fault_script_most(w->script, EVENT_SECOND_FLOW) &&
                                t->packets % 3 == 1 };
    uint8_t data[MAX_TEST_PACKET_BYTES + MCFEC_MAX_TRAILER_BYTES];

    for (size_t i = 0; i < p.bytes; i++)
        p.data[i] = (uint8_t)random_bits(key, i);
    write_be(p.data, 4, 0x8060U << 16 | (uint16_t)(t->packets - 50));
    write_be(p.data + 8, 4, (uint32_t)random_bits(1, w->script->shares_ssrc ? 0 : t->number));
    write_be(p.data + INDEX_OFFSET, 4, (uint32_t)index);
    g_array_append_val(w->wire->sources, p);
    memcpy(data, p.data, p.bytes);

    const int trailer =
        mcfec_sender_push(t->sender, p.flow, data, p.bytes, t->now_ns, data + p.bytes);
    g_assert_cmpint(trailer, >=, 0);
    append_copy(w->sent,
                (datagram){ data, p.bytes + trailer, t->now_ns, index, t->number, !t->packets++ });
    pass_time(w, t, 0);
}

static void talk(writer *w, talker *t, int length_ms, int frame_ms, int frame_packets)
{
    for (int ms = 0; ms < length_ms; ms += frame_ms) {
        for (int n = 0; n < frame_packets; n++)
            send_packet(w, t);
        pass_time(w, t, frame_ms * MS);
    }
}

/* How much of an event lies before the first sender's next pause. */
static int length_before_pause_ms(const fault_script *script, const event *e)
{
    int at_ms = 0;

    for (const event *p = script->events; p < script->events + script->count; p++) {
        if (p->kind == EVENT_PAUSE && at_ms + p->length_ms > e->at_ms)
            return CLAMP(at_ms - e->at_ms, 0, e->length_ms);
        at_ms += p->kind <= EVENT_PAUSE ? p->length_ms : 0;
    }
    return e->length_ms;
}

static void add_second_senders(writer *w)
{
    for (unsigned i = 0; i < w->script->count; i++) {
        const event *e = &w->script->events[i];
        talker t = { .now_ns = w->faults_from_ns + e->at_ms * MS + MS / 2 };

        if (e->kind != EVENT_SECOND_SENDER || !length_before_pause_ms(w->script, e))
            continue;
        begin_talker(w, &t);
        talk(w, &t, length_before_pause_ms(w->script, e), e->amount, e->frame_packets);
        w->faults_until_ns = max64(w->faults_until_ns, t.now_ns);
        mcfec_sender_free(t.sender);
    }
}

static void send_all(writer *w)
{
    const fault_script *script = w->script;
    const int lag_ms = fault_script_most(script, EVENT_SECOND_PATH);
    talker t = { .now_ns = ORIGIN_NS };

    begin_talker(w, &t);
    if (lag_ms)
        talk(w, &t, lag_ms + script->budget_ms, 40, 1);
    w->faults_from_ns = t.now_ns;
    for (const event *e = script->events; e < script->events + script->count; e++) {
        if (e->kind == EVENT_TALK)
            talk(w, &t, e->length_ms, e->amount, e->frame_packets);
        else if (e->kind == EVENT_PAUSE)
            pass_time(w, &t, e->length_ms * MS);
        else if (e->kind == EVENT_RESTART)
            begin_talker(w, &t);
    }
    w->faults_until_ns = t.now_ns + 1;
    add_second_senders(w);

    const int longest_delay_ms = lag_ms + script->budget_ms / 2 + 50;
    talk(w, &t,
         (int)((w->faults_until_ns - t.now_ns) / MS) + longest_delay_ms +
             CALM_BUDGETS * script->budget_ms,
         CALM_FRAME_MS, 1);
    mcfec_sender_free(t.sender);
}

/* In-band coefficients depend on the ESIs, which therefore cannot be changed afterwards. */
static void renumber(const test_scheme *scheme, datagram *d, uint32_t offset)
{
    const bool is_repair = d->source == NOT_SOURCE;
    const wire_field field = is_repair ? scheme->header_number : scheme->trailer_number;
    uint8_t *at = d->data + (is_repair ? 0 : d->bytes - scheme->trailer_bytes) + field.offset;

    if (scheme_has_trailers(scheme) ||
        (is_repair && !scheme_has_blocks(scheme) && scheme->framing == MCFEC_FRAMING_RTP))
        write_be(at, field.bytes, read_be(at, field.bytes) + offset);
}

/* Whether nothing from any other sender can arrive within a budget of this one's packets. */
static bool is_alone(const writer *w, unsigned sender)
{
    const int64_t margin_ns =
        (w->script->budget_ms * 3 / 2 + 50 + fault_script_most(w->script, EVENT_SECOND_PATH)) * MS;
    int64_t first_ns = MCFEC_NEVER, last_ns = 0;

    for (unsigned i = 0; i < w->sent->len; i++) {
        const datagram *d = datagram_at(w->sent, i);

        first_ns = d->sender == sender ? min64(first_ns, d->time_ns) : first_ns;
        last_ns = d->sender == sender ? max64(last_ns, d->time_ns) : last_ns;
    }
    for (unsigned i = 0; i < w->sent->len; i++) {
        const datagram *d = datagram_at(w->sent, i);

        if (d->sender != sender && d->time_ns + margin_ns > first_ns &&
            d->time_ns - margin_ns < last_ns)
            return false;
    }
    return true;
}

/* Half of it is to the payload ID, or to what is at the packet's other end. */
static void damage(datagram *d, uint64_t key)
{
    const size_t offset =
        random_bits(key, 0) % (random_bits(key, 1) % 2 ? d->bytes : MIN(d->bytes, 20));

    if (random_bits(key, 2) % 4 == 0)
        d->bytes = random_bits(key, 3) % d->bytes;
    else
        d->data[random_bits(key, 3) % 2 ? offset : d->bytes - 1 - offset] ^=
            1 << random_bits(key, 4) % 8;
}

static void arrive(writer *w, datagram d, uint64_t damage_key)
{
    datagram *arrival = append_copy(w->wire->arrivals, d);

    if (damage_key)
        damage(arrival, damage_key);
    if (d.source != NOT_SOURCE) {
        source_at(w->wire, d.source)->is_damaged |= damage_key != 0;
        source_at(w->wire, d.source)->arrives = true;
    }
}

static void arrive_in_trouble(writer *w, datagram d, uint64_t damage_key)
{
    arrive(w, d, damage_key);
    w->wire->calm_ns = max64(w->wire->calm_ns, d.time_ns);
}

static int64_t skew_ns(const writer *w, const datagram *d)
{
    const bool is_repair = d->source == NOT_SOURCE;
    int64_t ms = 0;

    for (const event *e = w->script->events; e < w->script->events + w->script->count; e++) {
        if (e->kind == EVENT_SKEW)
            ms += max64(is_repair ? e->amount : -e->amount, 0);
        if (e->kind == EVENT_SECOND_FLOW && !is_repair)
            ms += max64(source_at(w->wire, d->source)->flow ? e->amount : -e->amount, 0);
    }
    return ms * MS;
}

/* A packet's fate hangs on the kind of event and not on its place in the script, so that taking
 * one event out leaves the others as they were. */
static void carry(writer *w, datagram d, uint64_t key)
{
    const fault_script *script = w->script;
    const int64_t lag_ns = fault_script_most(script, EVENT_SECOND_PATH) * MS;
    const int64_t at_ns = d.time_ns - w->faults_from_ns;
    uint64_t damage_key = 0;
    int64_t jitter_ns = 0;
    bool is_lost = false, is_copied = false;

    for (const event *e = script->events; e < script->events + script->count; e++) {
        const uint64_t dice = random_bits(key, e->kind);
        const bool strikes = (int)(dice % 100) < e->amount;

        if (d.is_first || at_ns < e->at_ms * MS || at_ns >= (e->at_ms + e->length_ms) * MS)
            continue;
        is_lost |= e->kind == EVENT_FADE || (e->kind == EVENT_LOSS && strikes);
        is_copied |= e->kind == EVENT_COPIES && strikes;
        damage_key = e->kind == EVENT_DAMAGE && strikes ? dice : damage_key;
        jitter_ns = e->kind == EVENT_REORDERING ? (int64_t)(dice % (e->amount * MS)) : jitter_ns;
    }
    d.time_ns += d.is_first ? 0 : skew_ns(w, &d);

    datagram copy = d;
    copy.time_ns += lag_ns;
    if (lag_ns && (d.is_first || key % 100 >= SECOND_PATH_LOSS_PERCENT))
        arrive_in_trouble(w, copy, 0);
    d.time_ns += jitter_ns;
    if (is_lost)
        return;
    arrive_in_trouble(w, d, damage_key);
    d.time_ns += (int64_t)(key % (50 * MS));
    if (is_copied)
        arrive_in_trouble(w, d, 0);
}

static void carry_all(writer *w)
{
    g_autofree bool *alone = g_new(bool, w->wire->senders);

    for (unsigned sender = 0; sender < w->wire->senders; sender++)
        alone[sender] = is_alone(w, sender);
    w->wire->calm_ns = w->faults_until_ns + fault_script_most(w->script, EVENT_SECOND_PATH) * MS;
    for (unsigned i = 0; i < w->sent->len; i++) {
        datagram d = *datagram_at(w->sent, i);

        renumber(w->script->scheme, &d, (uint32_t)-fault_script_most(w->script, EVENT_WRAP));
        d.is_first &= !alone[d.sender];
        if (d.time_ns < w->faults_until_ns)
            carry(w, d, random_bits(~w->script->seed, i));
        else if (d.is_first || d.source == NOT_SOURCE || d.source % CALM_LOSS_PERIOD)
            arrive(w, d, 0);
    }
}

static int by_time(gconstpointer a, gconstpointer b)
{
    const int64_t difference = ((const datagram *)a)->time_ns - ((const datagram *)b)->time_ns;

    return (difference > 0) - (difference < 0);
}

static void configure(writer *w)
{
    const fault_script *script = w->script;
    const test_scheme *scheme = script->scheme;
    mcfec_receiver_config *rx = &w->wire->receiver;
    mcfec_sender_config *tx = &w->config;

    mcfec_sender_config_init(tx, scheme->scheme);
    mcfec_receiver_config_init(rx, scheme->scheme);
    tx->framing = rx->framing = scheme->framing;
    tx->latency_ns = rx->latency_ns = script->budget_ms * MS;
    tx->code_rate = script->code_rate;
    tx->block_mode = script->repairs_at_once ? MCFEC_BLOCK_BEGINNING : MCFEC_BLOCK_DURING;
    rx->ordered = script->is_ordered;
    if (script->has_long_window) {
        tx->repair_window_ns = rx->repair_window_ns = tx->latency_ns;
        tx->latency_ns /= 3;
        rx->latency_ns /= rx->ordered ? 1 : 3;
    }
    /* The default takes ten times as long to solve. */
    if (scheme_is_a_raptor(scheme) && !scheme_has_trailers(scheme))
        tx->kmax = rx->kmax = 101;
    if (!scheme_has_one_symbol_packets(scheme)) {
        tx->symbol_bytes = SYMBOL_BYTES;
        rx->symbol_bytes = script->guesses_size ? rx->symbol_bytes : SYMBOL_BYTES;
    }
}

fault_wire fault_wire_new(const fault_script *script)
{
    fault_wire wire = { .sources = g_array_new(FALSE, FALSE, sizeof(source_packet)),
                        .arrivals = datagrams_new() };
    g_autoptr(GArray) sent = datagrams_new();
    writer w = { script, &wire, .sent = sent };

    configure(&w);
    send_all(&w);
    carry_all(&w);
    g_array_sort(wire.arrivals, by_time);
    return wire;
}

void fault_wire_clear(fault_wire *wire)
{
    g_array_unref(wire->sources);
    g_array_unref(wire->arrivals);
}

void fault_wire_push(const fault_wire *wire, unsigned index, mcfec_receiver *receiver)
{
    const datagram *d = datagram_at(wire->arrivals, index);

    if (d->source == NOT_SOURCE)
        mcfec_receiver_push_repair(receiver, d->data, d->bytes, d->time_ns);
    else
        mcfec_receiver_push_source(receiver, source_at(wire, d->source)->flow, d->data, d->bytes,
                                   d->time_ns, NULL);
}

int fault_wire_identify(const fault_wire *wire, const mcfec_packet *packet)
{
    if (packet->bytes < MIN_PACKET_BYTES)
        return NOT_SOURCE;

    const uint32_t index = read_be(packet->data + INDEX_OFFSET, 4);
    if (index >= wire->sources->len)
        return NOT_SOURCE;

    const source_packet *source = source_at(wire, (int)index);
    return source->bytes == packet->bytes && source->flow == packet->flow &&
                   !memcmp(source->data, packet->data, packet->bytes)
               ? (int)index
               : NOT_SOURCE;
}
