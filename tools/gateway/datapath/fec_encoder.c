/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "gateway/datapath/fec_encoder.h"

#include "gateway/datapath/pacer.h"
#include "gateway/refusal.h"

/* Of the budget */
#define LEAST_BURST_SHARE 0.08
#define MOST_BURST_SHARE 0.11

enum {
    ETHERNET_BYTES = 1500,
    /* How often a bearer's other traffic is weighed, and the least change that is followed */
    WEIGHING_MS = 100,
    LEAST_CHANGE_PERCENT = 1,
};

struct Coder {
    mcfec_sender *sender;
    Outlet *outlet;
    Pacer *pacer;     /* or NULL */
    Adapter *adapter; /* or NULL */
    Datagram repair;
    gboolean is_bearer;
    gint64 weighed_ns;
    guint64 other_bytes;
    guint64 other_bitrate, max_bitrate; /* the second is for both together */
    Warnings *warnings;
    mcfec_sender_config config;
};

Coder *coder_new(const Setup *setup, Outlet *outlet, Warnings *warnings, GError **error)
{
    const mcfec_sender_config config = setup_sender_config(setup);
    mcfec_sender *sender = mcfec_sender_new(&config);
    Adapter *adapter = sender && setup->adaptive.is_on ? adapter_new(setup) : NULL;

    if (!sender || (setup->adaptive.is_on && !adapter)) {
        mcfec_sender_free(sender);
        g_set_error(error, REFUSAL, REFUSAL_FULL, "out of memory");
        return NULL;
    }

    Coder *coder = g_new(Coder, 1);
    *coder = (Coder){ .sender = sender,
                      .outlet = outlet,
                      .pacer = setup->sync.is_aligned ? pacer_new(setup->sync.period_ms) : NULL,
                      .adapter = adapter,
                      .repair.to = address_to_place(&setup->repair),
                      .is_bearer = setup_is_bearer(setup),
                      .max_bitrate = config.max_bitrate,
                      .warnings = warnings,
                      .config = config };
    return coder;
}

void coder_free(Coder *coder)
{
    mcfec_sender_free(coder->sender);
    pacer_free(coder->pacer);
    g_clear_pointer(&coder->adapter, adapter_free);
    g_free(coder);
}

Adapter *coder_adapter(const Coder *coder)
{
    return coder->adapter;
}

/* Any rate in range is valid, and a new one takes no memory. */
static void apply(Coder *coder)
{
    mcfec_sender_config config = coder->config;

    if (coder->adapter) {
        adapter_steer(coder->adapter, &config, coder->warnings);
        counts_set(&coder->outlet->counts, COUNT_REPORTING_HOSTS, adapter_hosts(coder->adapter));
    }
    mcfec_sender_configure(coder->sender, &config);
}

void coder_configure(Coder *coder, const Setup *setup)
{
    coder->config = setup_sender_config(setup);
    coder->max_bitrate = coder->config.max_bitrate;
    apply(coder);
}

/* Streams that began together would otherwise have all their bursts in the same rounds. */
void coder_set_thrifty(Coder *coder, gboolean is_thrifty)
{
    const double share =
        is_thrifty ? g_random_double_range(LEAST_BURST_SHARE, MOST_BURST_SHARE) : 0;

    coder->config.burst_ns = (gint64)(share * (double)coder->config.latency_ns);
    apply(coder);
}

void coder_make_room(Coder *coder, gsize bytes)
{
    coder->other_bytes += bytes;
}

static void weigh_other_traffic(Coder *coder, gint64 now_ns)
{
    const guint64 ms = (guint64)(now_ns - coder->weighed_ns) / MCFEC_MS;

    if (ms < WEIGHING_MS)
        return;
    coder->other_bitrate = (coder->other_bitrate + 8000 * coder->other_bytes / ms) / 2;
    coder->other_bytes = 0;
    coder->weighed_ns = now_ns;

    const gint64 left = MAX((gint64)(coder->max_bitrate - coder->other_bitrate), SETUP_MIN_BITRATE);
    if (100 * ABS(left - (gint64)coder->config.max_bitrate) <
        LEAST_CHANGE_PERCENT * (gint64)coder->max_bitrate)
        return;
    coder->config.max_bitrate = left;
    apply(coder);
}

/* The library counts the headers of IPv4. */
static void transmit(Coder *coder, Batch *batch, const Datagram *d, Counter counter)
{
    coder->other_bytes += place_is_v6(&d->to) ? IP_V6_EXTRA_BYTES : 0;
    outlet_send(coder->outlet, batch, d, counter);
}

/* By how much the longest packet on the wire may outgrow a source packet. The repair of
 * Reed-Solomon and of a sequenced flow holds one whole. */
static gsize growth_of(const mcfec_sender_config *config, gsize bytes)
{
    const Code code = { config->scheme, config->framing };

    if (code_is_sequenced(code))
        return code_sequenced_repair_bytes(bytes, config->symbol_bytes) - bytes;
    return code_trailer_bytes(code) + (code.scheme == MCFEC_REED_SOLOMON ? 3 : 0);
}

static void check_fit(Coder *coder, const Datagram *d, gboolean is_unprotected)
{
    const gsize most_protected = mcfec_sender_max_protected_bytes(coder->sender);
    const gsize bytes = d->bytes, added = growth_of(&coder->config, bytes);
    const gsize most_whole = ETHERNET_BYTES - ip_header_bytes(d) - added;

    counts_add(&coder->outlet->counts, COUNT_UNPROTECTED, is_unprotected || bytes > most_protected);
    if (bytes > most_protected) {
        warn_once(coder->warnings, WARN_OF_UNPROTECTED,
                  "A packet of %zu bytes goes unprotected: this mtu and symbol_size allow %zu. "
                  "Raise them, or have the sender make shorter packets.",
                  bytes, most_protected);
    } else if (bytes > most_whole &&
               code_is_sequenced((Code){ coder->config.scheme, coder->config.framing })) {
        warn_once(coder->warnings, WARN_OF_MTU,
                  "The repair for packets of %zu bytes is past Ethernet's MTU, so it may be "
                  "fragmented. Have the sender make them at most 1400: pkt_size=1400 in ffmpeg's "
                  "URL, or a payloader's mtu.",
                  bytes);
    } else if (bytes > most_whole && added) {
        warn_once(coder->warnings, WARN_OF_MTU,
                  "FEC trailers push packets of %zu bytes past Ethernet's MTU, so they may be "
                  "fragmented. Have the sender make them at most %zu: pkt_size=%zu in ffmpeg's "
                  "URL, or a payloader's mtu.",
                  bytes, most_whole, most_whole);
    }
    if (mcfec_sender_get_stats(coder->sender)->cramped_blocks)
        warn_once(
            coder->warnings, WARN_OF_CRAMPED,
            "At this bit rate Reed-Solomon's blocks are full long before the latency is up, so a "
            "fade can take a whole one. Use the scheme rlc or raptor.");
}

/* Repair comes from where the media does, so that a filter on the source lets both through. */
static void follow_source(Datagram *repair, const Datagram *source)
{
    repair->from = source->from;
    repair->ttl = source->ttl;
    repair->traffic_class = source->traffic_class;
}

static void protect(Coder *coder, Batch *batch, guint8 flow, Datagram *d, gint64 now_ns)
{
    const mcfec_sender_stats *stats = mcfec_sender_get_stats(coder->sender);
    const guint64 was_unprotected = stats->unprotected;
    const int trailer_bytes =
        mcfec_sender_push(coder->sender, flow, d->payload, d->bytes, now_ns, d->payload + d->bytes);

    if (trailer_bytes < 0) {
        counts_add(&coder->outlet->counts,
                   trailer_bytes == MCFEC_INVALID ? COUNT_OVERSIZED : COUNT_UNSENT, 1);
        return;
    }
    check_fit(coder, d, stats->unprotected != was_unprotected);
    follow_source(&coder->repair, d);
    d->bytes += trailer_bytes;
    transmit(coder, batch, d, COUNT_PACKETS);
}

/* In a block of its own, with no repair. */
static void protect_aside(Coder *coder, Batch *batch, Held *held, gint64 now_ns)
{
    mcfec_sender_config alone = coder->config;

    alone.block_k = alone.block_n = 1;
    mcfec_sender_configure(coder->sender, &alone);
    protect(coder, batch, held->flow, &held->datagram, now_ns);
    apply(coder);
}

static gboolean send_repair(Coder *coder, Batch *batch, gint64 now_ns)
{
    mcfec_packet repair;

    if (!mcfec_sender_pull(coder->sender, now_ns, &repair))
        return FALSE;
    coder->repair.payload = (guint8 *)repair.data;
    coder->repair.bytes = repair.bytes;
    transmit(coder, batch, &coder->repair, COUNT_REPAIR_PACKETS);
    return TRUE;
}

/* For aligned voice the sender's clock stands still within a sequence, on its grid of periods. */
static gint64 sequence_ns(const Coder *coder)
{
    const SyncStream *sync = coder->outlet->sync;

    return sync->count * sync->period_ns;
}

static gint64 catch_up(Coder *coder, Batch *batch)
{
    while (send_repair(coder, batch, sequence_ns(coder)))
        ;
    return sequence_ns(coder);
}

static void note_unaligned(Coder *coder)
{
    counts_add(&coder->outlet->counts, COUNT_UNALIGNED, 1);
    warn_once(coder->warnings, WARN_OF_UNALIGNED,
              "Voice comes faster than a packet each %d ms, so some scheduling periods get more "
              "than their share.",
              PACER_FRAME_MS);
}

void coder_take(Coder *coder, Batch *batch, guint8 flow, Datagram *d, gint64 now_ns)
{
    if (coder->adapter && adapter_note_sent(coder->adapter, d, now_ns))
        apply(coder);
    if (!coder->pacer) {
        if (coder->is_bearer && coder->max_bitrate)
            weigh_other_traffic(coder, now_ns);
        protect(coder, batch, flow, d, now_ns);
    } else if (!pacer_add(coder->pacer, flow, d, now_ns)) {
        note_unaligned(coder);
        protect(coder, batch, flow, d, catch_up(coder, batch));
    }
}

gboolean coder_send_repair(Coder *coder, Batch *batch, gint64 now_ns)
{
    return !coder->pacer && send_repair(coder, batch, now_ns);
}

gint64 coder_next_ns(const Coder *coder)
{
    return coder->pacer ? MCFEC_NEVER : mcfec_sender_next_ns(coder->sender);
}

static void release_voice(Coder *coder, Batch *batch, gint64 until_ns)
{
    const gint64 now_ns = catch_up(coder, batch);
    Held *held;

    pacer_choose(coder->pacer, until_ns);
    for (Release release; (release = pacer_take(coder->pacer, &held));) {
        if (release == RELEASE_OVERDUE && until_ns != MCFEC_NEVER)
            note_unaligned(coder);
        if (release == RELEASE_ASIDE)
            protect_aside(coder, batch, held, now_ns);
        else
            protect(coder, batch, held->flow, &held->datagram, now_ns);
    }
}

void coder_fill_sequence(Coder *coder, Batch *batch)
{
    if (coder->pacer)
        release_voice(coder, batch, coder->outlet->sync->ends_ns);
}

void coder_drain(Coder *coder, Batch *batch)
{
    if (coder->pacer)
        release_voice(coder, batch, MCFEC_NEVER);
}
