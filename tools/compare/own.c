/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "compare/own.h"

#include "common/cli.h"
#include "common/scheme.h"
#include "plan/tour.h"

#include <mcfec/receiver.h>
#include <string.h>

/* What tells a planned run from a plain one. */
typedef struct Manner {
    gboolean passes_doubtful;
    double media_bytes;    /* or 0 for the clip's own */
    const GArray *moments; /* or NULL */
} Manner;

typedef struct Path {
    const Clip *clip;
    gint64 budget_ns;
    mcfec_sender *sender;
    mcfec_channel *channel;
    mcfec_receiver *receiver;
    Outcome *outcome;
    guint newest;
    gboolean wrong;
} Path;

static void collect(Path *path, gint64 now_ns)
{
    for (mcfec_packet p; mcfec_receiver_pull(path->receiver, now_ns, &p);) {
        const guint age =
            p.bytes >= 4 ? (guint16)(path->newest - GST_READ_UINT16_BE(p.data + 2)) : G_MAXUINT;
        g_autoptr(GBytes) bytes = g_bytes_new_static(p.data, p.bytes);

        if (age <= path->newest &&
            g_bytes_equal(bytes, clip_packet(path->clip, path->newest - age)->bytes))
            outcome_deliver(path->outcome, path->newest - age, now_ns, path->budget_ns);
        else
            path->wrong = TRUE;
    }
}

static void carry_repair(Path *path, gint64 until_ns)
{
    gint64 arrival_ns;

    for (mcfec_packet p; mcfec_sender_pull(path->sender, until_ns, &p);) {
        if (!outcome_send(path->outcome, path->channel, p.bytes, p.time_ns, &arrival_ns))
            continue;
        mcfec_receiver_push_repair(path->receiver, p.data, p.bytes, arrival_ns);
        collect(path, arrival_ns);
    }
}

static void carry_source(Path *path, guint index)
{
    const ClipPacket *packet = clip_packet(path->clip, index);
    gint64 *due_ns = &path->outcome->due_ns[index];
    gsize size = g_bytes_get_size(packet->bytes);
    g_autofree guint8 *wire = memcpy(g_malloc(size + MCFEC_MAX_TRAILER_BYTES),
                                     g_bytes_get_data(packet->bytes, NULL), size);

    carry_repair(path, packet->time_ns);
    path->newest = index;
    size += mcfec_sender_push(path->sender, 0, wire, size, packet->time_ns, wire + size);
    if (outcome_send(path->outcome, path->channel, size, packet->time_ns, due_ns)) {
        mcfec_receiver_push_source(path->receiver, 0, wire, size, *due_ns, NULL);
        collect(path, *due_ns);
    }
}

static void steer(const Path *path, mcfec_sender_config tx, const GArray *moments, guint index)
{
    const gint64 step = clip_packet(path->clip, index)->time_ns / TOUR_STEP_NS;

    tx.code_rate = g_array_index(moments, tour_moment, MIN(step, moments->len - 1)).code_rate;
    mcfec_sender_configure(path->sender, &tx);
}

static Outcome *run(const Clip *clip, const Conditions *c, const mcfec_sender_config *tx,
                    Manner manner, GError **error)
{
    mcfec_receiver_config rx;

    mcfec_receiver_config_init(&rx, tx->scheme);
    rx.framing = tx->framing;
    rx.symbol_bytes = tx->symbol_bytes;
    rx.latency_ns = tx->latency_ns;
    rx.passes_doubtful = manner.passes_doubtful;

    Path path = {
        .clip = clip,
        .budget_ns = c->latency_ns,
        .sender = mcfec_sender_new(tx),
        .channel = mcfec_channel_new(&c->channel),
        .receiver = mcfec_receiver_new(&rx),
        .outcome = outcome_new(clip, clip->packets->len),
    };
    for (guint i = 0; i < clip->packets->len; i++) {
        if (manner.moments)
            steer(&path, *tx, manner.moments, i);
        carry_source(&path, i);
    }
    carry_repair(&path, MCFEC_NEVER);
    mcfec_sender_free(path.sender);
    mcfec_channel_free(path.channel);
    mcfec_receiver_free(path.receiver);

    g_autofree char *settings = scheme_settings(tx);
    g_strlcpy(path.outcome->settings, settings, sizeof(path.outcome->settings));
    if (manner.media_bytes > 0)
        path.outcome->media_bytes = manner.media_bytes;
    if (path.wrong && !cli_fail(error, "a recovered packet differs from the one sent"))
        g_clear_pointer(&path.outcome, outcome_free);
    return path.outcome;
}

/* The overhead does not depend on the fades, so this tunes nothing to them. */
static Outcome *run_at_overhead(const Clip *clip, const Conditions *c, mcfec_sender_config *tx,
                                Manner manner, GError **error)
{
    mcfec_sender_config tried = *tx;
    Outcome *best = NULL;

    for (int low = 10, high = 999; low <= high;) {
        const int permille = (low + high) / 2;

        tried.code_rate = permille / 1000.0;

        Outcome *d = run(clip, c, &tried, manner, error);
        const gboolean fits = d && outcome_overhead(d) <= c->overhead;
        if (!d || fits || (!best && permille == 999)) {
            g_clear_pointer(&best, outcome_free);
            best = d;
            *tx = tried;
        } else {
            outcome_free(d);
        }
        if (!d)
            break;
        if (fits)
            high = permille - 1;
        else
            low = permille + 1;
    }
    return best;
}

Outcome *own_run(const Clip *clip, const Conditions *c, mcfec_scheme scheme, mcfec_block_mode mode,
                 GError **error)
{
    mcfec_sender_config tx;

    mcfec_sender_config_init(&tx, scheme);
    tx.framing = c->framing;
    tx.latency_ns = c->latency_ns;
    tx.block_mode = mode;
    tx.auto_density = true;
    if (scheme != MCFEC_REED_SOLOMON)
        tx.symbol_bytes =
            mcfec_symbol_bytes_for(&tx, (guint64)clip_bitrate(clip), clip_longest_packet(clip));
    if (code_is_sequenced((Code){ scheme, c->framing }))
        tx.mtu_bytes =
            MAX(tx.mtu_bytes, code_least_mtu((Code){ scheme, c->framing }, tx.symbol_bytes));
    if (scheme == MCFEC_RLC_GF256 && c->channel.bitrate) {
        tx.bearer_bitrate = c->channel.bitrate;
        tx.pdu_bytes = c->channel.pdu_bytes;
    }
    return run_at_overhead(clip, c, &tx, (Manner){ 0 }, error);
}

Outcome *own_run_planned(const Clip *clip, const Conditions *c, mcfec_sender_config *tx,
                         double media_bytes, GError **error)
{
    return run_at_overhead(clip, c, tx, (Manner){ TRUE, .media_bytes = media_bytes }, error);
}

Outcome *own_run_steered(const Clip *clip, const Conditions *c, const mcfec_sender_config *tx,
                         const GArray *moments, GError **error)
{
    return run(clip, c, tx, (Manner){ TRUE, .moments = moments }, error);
}
