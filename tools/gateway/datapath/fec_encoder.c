/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "gateway/datapath/fec_encoder.h"

#include "gateway/datapath/pacer.h"
#include "gateway/refusal.h"
#include "support/key_frames.h"
#include "support/sender_advice.h"

#include <string.h>

/* Of the budget */
#define LEAST_BURST_SHARE 0.08
#define MOST_BURST_SHARE 0.11

enum {
    ETHERNET_BYTES = 1500,
    /* How often a bearer's other traffic is weighed, and the least change that is followed */
    WEIGHING_MS = 100,
    LEAST_CHANGE_PERCENT = 1,
};

struct FecEncoder {
    mcfec_sender *sender;
    PacketOutput *output;
    Pacer *pacer;              /* or NULL */
    AdaptiveFec *adaptive_fec; /* or NULL */
    McfecDatagram repair;
    gboolean is_bearer;
    gint64 weighed_ns;
    guint64 other_bytes;
    guint64 other_bitrate, max_bitrate; /* the second is for both together */
    Warnings *warnings;
    mcfec_sender_config config;
    KeyFrameWatch key_frames;
    guint video_flow; /* that it watches */
};

/* Watches for the key frames of the first flow that shows them. */
static void watch_video(FecEncoder *encoder, const char *sdp)
{
    g_autoptr(McfecSession) session = sdp ? mcfec_session_parse(sdp, strlen(sdp), 0, NULL) : NULL;

    for (guint i = 0; session && i < session->sources->len && !encoder->key_frames.finder; i++) {
        const McfecSourceFlow *flow = mcfec_session_get_source(session, i);

        if (flow->fault || !flow->caps || flow->crypto.suite || !flow->repairs->len)
            continue;
        encoder->key_frames = key_frame_watch_for(flow->caps);
        encoder->video_flow = flow->id;
    }
}

FecEncoder *fec_encoder_new(const Setup *setup, PacketOutput *output, Warnings *warnings,
                            GError **error)
{
    const mcfec_sender_config config = setup_sender_config(setup);
    mcfec_sender *sender = mcfec_sender_new(&config);
    AdaptiveFec *adaptive_fec = sender && setup->adaptive.is_on ? adaptive_fec_new(setup) : NULL;

    if (!sender || (setup->adaptive.is_on && !adaptive_fec)) {
        mcfec_sender_free(sender);
        g_set_error(error, REFUSAL, REFUSAL_FULL, "out of memory");
        return NULL;
    }

    FecEncoder *encoder = g_new(FecEncoder, 1);
    *encoder =
        (FecEncoder){ .sender = sender,
                      .output = output,
                      .pacer = setup->sync.is_aligned ? pacer_new(setup->sync.period_ms) : NULL,
                      .adaptive_fec = adaptive_fec,
                      .repair.to = address_to_sock_addr(&setup->repair),
                      .is_bearer = setup_is_bearer(setup),
                      .max_bitrate = config.max_bitrate,
                      .warnings = warnings,
                      .config = config };
    watch_video(encoder, setup->repair_window_ms ? setup->sdp : NULL);
    return encoder;
}

void fec_encoder_free(FecEncoder *encoder)
{
    mcfec_sender_free(encoder->sender);
    pacer_free(encoder->pacer);
    g_clear_pointer(&encoder->adaptive_fec, adaptive_fec_free);
    g_free(encoder);
}

AdaptiveFec *fec_encoder_get_adaptive(const FecEncoder *encoder)
{
    return encoder->adaptive_fec;
}

/* Any rate in range is valid, and a new one takes no memory. */
static void apply(FecEncoder *encoder)
{
    mcfec_sender_config config = encoder->config;

    if (encoder->adaptive_fec) {
        adaptive_fec_steer(encoder->adaptive_fec, &config, encoder->warnings);
        counts_set(&encoder->output->counts, COUNT_REPORTING_HOSTS,
                   adaptive_fec_hosts(encoder->adaptive_fec));
    }
    mcfec_sender_configure(encoder->sender, &config);
}

void fec_encoder_configure(FecEncoder *encoder, const Setup *setup)
{
    encoder->config = setup_sender_config(setup);
    encoder->max_bitrate = encoder->config.max_bitrate;
    apply(encoder);
}

/* Streams that began together would otherwise have all their bursts in the same rounds. */
void fec_encoder_set_thrifty(FecEncoder *encoder, gboolean is_thrifty)
{
    const double share =
        is_thrifty ? g_random_double_range(LEAST_BURST_SHARE, MOST_BURST_SHARE) : 0;

    encoder->config.burst_ns = (gint64)(share * (double)encoder->config.latency_ns);
    apply(encoder);
}

void fec_encoder_make_room(FecEncoder *encoder, gsize bytes)
{
    encoder->other_bytes += bytes;
}

static void weigh_other_traffic(FecEncoder *encoder, gint64 now_ns)
{
    const guint64 ms = (guint64)(now_ns - encoder->weighed_ns) / MCFEC_MS;

    if (ms < WEIGHING_MS)
        return;
    encoder->other_bitrate = (encoder->other_bitrate + 8000 * encoder->other_bytes / ms) / 2;
    encoder->other_bytes = 0;
    encoder->weighed_ns = now_ns;

    const gint64 left =
        MAX((gint64)(encoder->max_bitrate - encoder->other_bitrate), SETUP_MIN_BITRATE);
    if (100 * ABS(left - (gint64)encoder->config.max_bitrate) <
        LEAST_CHANGE_PERCENT * (gint64)encoder->max_bitrate)
        return;
    encoder->config.max_bitrate = left;
    apply(encoder);
}

/* The library counts the headers of IPv4. */
static void transmit(FecEncoder *encoder, SendBatch *batch, const McfecDatagram *d, Counter counter)
{
    encoder->other_bytes += sock_addr_is_v6(&d->to) ? IP_V6_EXTRA_BYTES : 0;
    packet_output_send(encoder->output, batch, d, counter);
}

/* By how much the longest packet on the wire may outgrow a source packet. The repair of
 * Reed-Solomon and of a sequenced flow holds one whole. */
static gsize growth_of(const mcfec_sender_config *config, gsize bytes)
{
    const McfecCode code = { config->scheme, config->framing };

    if (code_is_sequenced(code))
        return code_sequenced_repair_bytes(bytes, config->symbol_bytes) - bytes;
    return code_trailer_bytes(code) + (code.scheme == MCFEC_REED_SOLOMON ? 3 : 0);
}

static void check_fit(FecEncoder *encoder, const McfecDatagram *d, gboolean is_unprotected)
{
    const gsize most_protected = mcfec_sender_max_protected_bytes(encoder->sender);
    const gsize bytes = d->bytes, added = growth_of(&encoder->config, bytes);
    const gsize most_whole = ETHERNET_BYTES - mcfec_datagram_header_bytes(d) - added;

    counts_add(&encoder->output->counts, COUNT_UNPROTECTED,
               is_unprotected || bytes > most_protected);
    if (bytes > most_protected) {
        warn_once(encoder->warnings, WARN_OF_UNPROTECTED,
                  "A packet of %zu bytes goes unprotected: this mtu and symbol_size allow %zu. "
                  "Raise them, or have the sender make shorter packets.",
                  bytes, most_protected);
    } else if (bytes > most_whole &&
               code_is_sequenced((McfecCode){ encoder->config.scheme, encoder->config.framing })) {
        warn_once(encoder->warnings, WARN_OF_MTU,
                  "The repair for packets of %zu bytes is past Ethernet's MTU, so it may be "
                  "fragmented. Have the sender make them at most 1400: pkt_size=1400 in ffmpeg's "
                  "URL, or a payloader's mtu.",
                  bytes);
    } else if (bytes > most_whole && added) {
        warn_once(encoder->warnings, WARN_OF_MTU,
                  "FEC trailers push packets of %zu bytes past Ethernet's MTU, so they may be "
                  "fragmented. Have the sender make them at most %zu: pkt_size=%zu in ffmpeg's "
                  "URL, or a payloader's mtu.",
                  bytes, most_whole, most_whole);
    }
    if (mcfec_sender_get_stats(encoder->sender)->cramped_blocks)
        warn_once(encoder->warnings, WARN_OF_CRAMPED,
                  ADVICE_ON_CRAMPED_BLOCKS " Use the scheme rlc or raptor.");
}

/* Repair comes from where the media does, so that a filter on the source lets both through. */
static void follow_source(McfecDatagram *repair, const McfecDatagram *source)
{
    repair->from = source->from;
    repair->ttl = source->ttl;
    repair->traffic_class = source->traffic_class;
}

static void count_refusal(FecEncoder *encoder, int status)
{
    counts_add(&encoder->output->counts, status == MCFEC_INVALID ? COUNT_OVERSIZED : COUNT_UNSENT,
               1);
}

static void protect_inband(FecEncoder *encoder, SendBatch *batch, McfecDatagram *d, gint64 now_ns)
{
    const int header_bytes = mcfec_sender_push_inband(encoder->sender, d->payload, d->bytes, now_ns,
                                                      d->payload - MCFEC_INBAND_HEADER_BYTES);
    const gsize most_whole =
        ETHERNET_BYTES - mcfec_datagram_header_bytes(d) - MCFEC_INBAND_HEADER_BYTES;

    if (header_bytes < 0) {
        count_refusal(encoder, header_bytes);
        return;
    }
    if (header_bytes && d->bytes > most_whole)
        warn_once(
            encoder->warnings, WARN_OF_MTU,
            "The 16-byte FEC header pushes packets of %zu bytes past Ethernet's MTU, so they may "
            "be "
            "fragmented. Have the sender make them at most %zu: for MPEG-TS, pkt_size=1316 in "
            "ffmpeg's URL.",
            d->bytes, most_whole);
    follow_source(&encoder->repair, d);
    d->payload -= header_bytes;
    d->bytes += header_bytes;
    transmit(encoder, batch, d, COUNT_PACKETS);
}

static void protect(FecEncoder *encoder, SendBatch *batch, guint8 flow, McfecDatagram *d,
                    gint64 now_ns)
{
    const mcfec_sender_stats *stats = mcfec_sender_get_stats(encoder->sender);
    const guint64 was_unprotected = stats->unprotected;

    if (flow == encoder->video_flow &&
        key_frame_watch_begins(&encoder->key_frames, d->payload, d->bytes))
        mcfec_sender_note_key_frame(encoder->sender, now_ns);

    const int trailer_bytes = mcfec_sender_push(encoder->sender, flow, d->payload, d->bytes, now_ns,
                                                d->payload + d->bytes);
    if (trailer_bytes < 0) {
        count_refusal(encoder, trailer_bytes);
        return;
    }
    check_fit(encoder, d, stats->unprotected != was_unprotected);
    follow_source(&encoder->repair, d);
    d->bytes += trailer_bytes;
    transmit(encoder, batch, d, COUNT_PACKETS);
}

/* In a block of its own, with no repair. */
static void protect_aside(FecEncoder *encoder, SendBatch *batch, Held *held, gint64 now_ns)
{
    mcfec_sender_config alone = encoder->config;

    alone.block_k = alone.block_n = 1;
    mcfec_sender_configure(encoder->sender, &alone);
    protect(encoder, batch, held->flow, &held->datagram, now_ns);
    apply(encoder);
}

static gboolean send_repair(FecEncoder *encoder, SendBatch *batch, gint64 now_ns)
{
    mcfec_packet repair;

    if (!mcfec_sender_pull(encoder->sender, now_ns, &repair))
        return FALSE;
    encoder->repair.payload = (guint8 *)repair.data;
    encoder->repair.bytes = repair.bytes;
    transmit(encoder, batch, &encoder->repair, COUNT_REPAIR_PACKETS);
    return TRUE;
}

/* For aligned voice the sender's clock stands still within a sequence, on its grid of periods. */
static gint64 sequence_ns(const FecEncoder *encoder)
{
    return encoder->output->sequence_ns;
}

static gint64 catch_up(FecEncoder *encoder, SendBatch *batch)
{
    while (send_repair(encoder, batch, sequence_ns(encoder)))
        ;
    return sequence_ns(encoder);
}

static void note_unaligned(FecEncoder *encoder)
{
    counts_add(&encoder->output->counts, COUNT_UNALIGNED, 1);
    warn_once(encoder->warnings, WARN_OF_UNALIGNED,
              "Voice comes faster than a packet each %d ms, so some scheduling periods get more "
              "than their share.",
              PACER_FRAME_MS);
}

void fec_encoder_take(FecEncoder *encoder, SendBatch *batch, guint8 flow, McfecDatagram *d,
                      gint64 now_ns)
{
    if (encoder->adaptive_fec && adaptive_fec_note_sent(encoder->adaptive_fec, d, now_ns))
        apply(encoder);
    if (encoder->config.framing == MCFEC_FRAMING_INBAND) {
        protect_inband(encoder, batch, d, now_ns);
    } else if (!encoder->pacer) {
        if (encoder->is_bearer && encoder->max_bitrate)
            weigh_other_traffic(encoder, now_ns);
        protect(encoder, batch, flow, d, now_ns);
    } else if (!pacer_add(encoder->pacer, flow, d, now_ns)) {
        note_unaligned(encoder);
        protect(encoder, batch, flow, d, catch_up(encoder, batch));
    }
}

gboolean fec_encoder_send_repair(FecEncoder *encoder, SendBatch *batch, gint64 now_ns)
{
    return !encoder->pacer && send_repair(encoder, batch, now_ns);
}

gint64 fec_encoder_next_ns(const FecEncoder *encoder)
{
    return encoder->pacer ? MCFEC_NEVER : mcfec_sender_next_ns(encoder->sender);
}

static void release_voice(FecEncoder *encoder, SendBatch *batch, gint64 until_ns)
{
    const gint64 now_ns = catch_up(encoder, batch);
    Held *held;

    pacer_choose(encoder->pacer, until_ns);
    for (Release release; (release = pacer_take(encoder->pacer, &held));) {
        if (release == RELEASE_OVERDUE && until_ns != MCFEC_NEVER)
            note_unaligned(encoder);
        if (release == RELEASE_ASIDE)
            protect_aside(encoder, batch, held, now_ns);
        else
            protect(encoder, batch, held->flow, &held->datagram, now_ns);
    }
}

void fec_encoder_fill_sequence(FecEncoder *encoder, SendBatch *batch)
{
    if (encoder->pacer)
        release_voice(encoder, batch, mcfec_sync_writer_get_end_ns(encoder->output->sync));
}

void fec_encoder_drain(FecEncoder *encoder, SendBatch *batch)
{
    if (encoder->pacer)
        release_voice(encoder, batch, MCFEC_NEVER);
}
