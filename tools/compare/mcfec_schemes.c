/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "compare/mcfec_schemes.h"

#include "common/cli/cli.h"
#include "common/cli/scheme.h"
#include "sim/adaptive_sim.h"
#include "util/big_endian.h"

#include <mcfec/receiver.h>

enum {
    LEAST_PERMILLE = 10,
    MOST_PERMILLE = 999,
};

typedef struct Path {
    const Clip *clip;
    gint64 budget_ns;
    mcfec_sender *sender;
    mcfec_channel *channel;
    mcfec_receiver *receiver; /* or NULL, only to count the bytes */
    Outcome *outcome;
    guint newest;
    gboolean wrong;
} Path;

/* Returns the index of the packet that was sent, or G_MAXUINT if there was none like it. */
static guint identify(const Path *path, const mcfec_packet *p)
{
    for (guint i = path->newest + 1; p->bytes >= 4 && i-- > 0;) {
        const ClipPacket *sent = clip_packet(path->clip, i);

        if (sent->flow != p->flow || sent->sequence_number != read_be16(p->data + 2))
            continue;

        g_autoptr(GstBuffer) bytes = clip_read(path->clip, i);
        if (sent->bytes == p->bytes && gst_buffer_memcmp(bytes, 0, p->data, p->bytes) == 0)
            return i;
    }
    return G_MAXUINT;
}

static void collect(Path *path, gint64 now_ns)
{
    for (mcfec_packet p; mcfec_receiver_pull(path->receiver, now_ns, &p);) {
        const guint index = identify(path, &p);

        if (index == G_MAXUINT)
            path->wrong = TRUE;
        else
            outcome_deliver(path->outcome, index, now_ns, path->budget_ns);
    }
}

static void carry_repair(Path *path, gint64 until_ns)
{
    gint64 arrival_ns;

    for (mcfec_packet p; mcfec_sender_pull(path->sender, until_ns, &p);) {
        if (!outcome_send(path->outcome, path->channel, p.bytes, p.time_ns, &arrival_ns) ||
            !path->receiver)
            continue;
        mcfec_receiver_push_repair(path->receiver, p.data, p.bytes, arrival_ns);
        collect(path, arrival_ns);
    }
}

static void carry_source(Path *path, guint index)
{
    const ClipPacket *packet = clip_packet(path->clip, index);
    gint64 *due_ns = &path->outcome->due_ns[index];
    gsize size = packet->bytes;
    g_autofree guint8 *wire = g_malloc(size + MCFEC_MAX_TRAILER_BYTES);

    temp_file_read(path->clip->spool, packet->offset, wire, size);
    carry_repair(path, packet->time_ns);
    path->newest = index;
    size += mcfec_sender_push(path->sender, packet->flow, wire, size, packet->time_ns, wire + size);
    if (outcome_send(path->outcome, path->channel, size, packet->time_ns, due_ns) &&
        path->receiver) {
        mcfec_receiver_push_source(path->receiver, packet->flow, wire, size, *due_ns, NULL);
        collect(path, *due_ns);
    }
}

static void steer(const Path *path, mcfec_sender_config tx, const GArray *moments, guint index)
{
    const gint64 step = clip_packet(path->clip, index)->time_ns / ADAPTIVE_SIM_STEP_NS;

    tx.code_rate =
        g_array_index(moments, adaptive_sim_moment, MIN(step, moments->len - 1)).code_rate;
    mcfec_sender_configure(path->sender, &tx);
}

static Path carry(const Protection *p, const Conditions *c, mcfec_receiver *receiver,
                  const GArray *moments)
{
    Path path = {
        .clip = p->clip,
        .budget_ns = c->latency_ns,
        .sender = mcfec_sender_new(&p->sender),
        .channel = mcfec_channel_new(&c->channel),
        .receiver = receiver,
        .outcome = outcome_new(p->clip->packets->len),
    };

    for (guint i = 0; i < p->clip->packets->len; i++) {
        if (moments)
            steer(&path, p->sender, moments, i);
        carry_source(&path, i);
    }
    carry_repair(&path, MCFEC_NEVER);
    g_clear_pointer(&path.sender, mcfec_sender_free);
    g_clear_pointer(&path.channel, mcfec_channel_free);
    return path;
}

Outcome *mcfec_schemes_send(const Protection *p, const Conditions *c, const GArray *moments,
                            GError **error)
{
    mcfec_receiver_config rx;

    mcfec_receiver_config_init(&rx, p->sender.scheme);
    rx.framing = p->sender.framing;
    rx.symbol_bytes = p->sender.symbol_bytes;
    rx.latency_ns = p->sender.latency_ns;
    rx.passes_doubtful = p->passes_doubtful;

    Path path = carry(p, c, mcfec_receiver_new(&rx), moments);
    mcfec_receiver_free(path.receiver);
    if (path.wrong && !cli_fail(error, "a recovered packet differs from the one sent"))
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
