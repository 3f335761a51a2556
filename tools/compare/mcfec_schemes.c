/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "compare/mcfec_schemes.h"

#include "common/cli/cli.h"
#include "common/cli/scheme.h"
#include "sim/adaptive_sim.h"
#include "sim/sim_decoder.h"
#include "util/rtp.h"

enum {
    LEAST_PERMILLE = 10,
    MOST_PERMILLE = 999,
};

typedef struct Path {
    gint64 budget_ns;
    Outcome *outcome;
    gboolean wrong;
} Path;

static mcfec_packet get_packet(const void *data, gint64 number, guint8 *to)
{
    const Clip *clip = data;
    const ClipPacket *p = clip_packet(clip, (guint)number);

    if (to)
        temp_file_read(clip->spool, p->offset, to, p->bytes);
    return (mcfec_packet){ .data = to, .bytes = p->bytes, .time_ns = p->time_ns, .flow = p->flow };
}

/* A capture may have a sequence number twice, so the length must fit too. */
static gint64 find_packet(const void *clip, const mcfec_packet *packet, gint64 end)
{
    while (end-- > 0) {
        const ClipPacket *sent = clip_packet(clip, (guint)end);

        if (sent->flow == packet->flow && sent->sequence_number == rtp_sequence(packet->data) &&
            sent->bytes == packet->bytes)
            break;
    }
    return end;
}

static bool begins_key_frame(const void *clip, gint64 number)
{
    return clip_packet(clip, (guint)number)->begins_gop;
}

static void note_decoded(void *data, gint64 number, G_GNUC_UNUSED bool is_recovered, gint64 now_ns)
{
    const Path *path = data;

    outcome_deliver(path->outcome, (guint)number, now_ns, path->budget_ns);
}

static void steer(const sim_sender *sender, mcfec_sender_config tx, const GArray *moments)
{
    const gint64 step =
        clip_packet(sender->source.data, (guint)sender->next)->time_ns / ADAPTIVE_SIM_STEP_NS;

    tx.code_rate =
        g_array_index(moments, adaptive_sim_moment, MIN(step, moments->len - 1)).code_rate;
    mcfec_sender_configure(sender->sender, &tx);
}

/* With no receiver it only counts the bytes. */
static Path carry(const Protection *p, const Conditions *c, mcfec_receiver *receiver,
                  const GArray *moments)
{
    Path path = { .budget_ns = MAX(c->latency_ns, c->window_ns),
                  .outcome = outcome_new(p->clip->packets->len) };
    g_autofree sim_sender *sender = g_new(sim_sender, 1);
    mcfec_channel *channel = mcfec_channel_new(&c->channel);

    /* Repair that fills the bearer goes on after the clip, but takes nothing from it there. */
    path.outcome->count_until_ns = p->sender.max_bitrate ? p->clip->duration_ns : 0;
    sim_sender_open_source(sender,
                           (sim_source){ get_packet, find_packet, begins_key_frame, p->clip },
                           &p->sender, p->clip->packets->len);
    if (moments)
        steer(sender, p->sender, moments);
    for (air_packet packet; sim_sender_next(sender, &packet);) {
        gint64 repair_ns;
        gint64 *arrival_ns = packet.number < 0 ? &repair_ns : &path.outcome->due_ns[packet.number];

        if (outcome_send(path.outcome, channel, packet.bytes, packet.time_ns, arrival_ns) &&
            receiver)
            path.wrong |= !sim_decode(receiver, sender, &packet, *arrival_ns, note_decoded, &path);
        if (moments && packet.number >= 0 && sender->next < sender->count)
            steer(sender, p->sender, moments);
    }
    sim_sender_close(sender);
    mcfec_channel_free(channel);
    return path;
}

Outcome *mcfec_schemes_send(const Protection *p, const Conditions *c, const GArray *moments,
                            GError **error)
{
    mcfec_receiver_config rx = sim_decoder_config(&p->sender);

    rx.passes_doubtful = p->passes_doubtful;

    mcfec_receiver *receiver = mcfec_receiver_new(&rx);
    Path path = carry(p, c, receiver, moments);
    mcfec_receiver_free(receiver);
    if (c->window_ns)
        outcome_hold_picture(path.outcome, p->clip, c);
    if (path.wrong && !cli_fail(error, SIM_WRONG_PACKET))
        g_clear_pointer(&path.outcome, outcome_free);
    return path.outcome;
}

/* The overhead does not depend on the fades, so this tunes nothing to them. */
void mcfec_schemes_fit_rate(Protection *p, const Conditions *c)
{
    Protection tried = *p;

    p->wire_bytes = 0;
    for (int low = LEAST_PERMILLE, high = MOST_PERMILLE; low <= high;) {
        const int permille = (low + high) / 2;

        tried.sender.code_rate = permille / 1000.0;

        g_autoptr(Outcome) d = carry(&tried, c, NULL, NULL).outcome;
        tried.wire_bytes = d->wire_bytes;

        const gboolean fits = protection_overhead(&tried) <= c->overhead;
        if (fits || (p->wire_bytes == 0 && permille == MOST_PERMILLE))
            *p = tried;
        if (fits)
            high = permille - 1;
        else
            low = permille + 1;
    }

    g_autofree char *settings = scheme_settings(&p->sender);
    g_strlcpy(p->settings, settings, sizeof(p->settings));
}

void mcfec_schemes_prepare(Protection *p, const Conditions *c, mcfec_scheme scheme,
                           mcfec_block_mode mode)
{
    mcfec_sender_config *tx = &p->sender;

    mcfec_sender_config_init(tx, scheme);
    tx->framing = c->framing;
    tx->latency_ns = c->latency_ns;
    tx->block_mode = mode;
    tx->auto_density = true;
    if (scheme != MCFEC_REED_SOLOMON)
        tx->symbol_bytes = mcfec_symbol_bytes_for(tx, (guint64)clip_bitrate(p->clip),
                                                  clip_longest_packet(p->clip));
    if (code_is_sequenced((McfecCode){ scheme, c->framing }))
        tx->mtu_bytes =
            MAX(tx->mtu_bytes, code_least_mtu((McfecCode){ scheme, c->framing }, tx->symbol_bytes));
    if (scheme == MCFEC_RLC_GF256 && c->channel.bitrate) {
        tx->bearer_bitrate = c->channel.bitrate;
        /* Repair that starts a PDU leaves the rest of it empty, which a full bearer cannot spare.
         */
        tx->pdu_bytes = c->bearer_is_full ? 0 : c->channel.pdu_bytes;
    }
    mcfec_schemes_fit_rate(p, c);
}
