/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "compare/encodings.h"

/* With 480 ms for FEC and 120 for the network, this much of MCVideo's second is left to queue. */
#define LONGEST_WAIT_S 0.4
/* The part of a PDU that stays empty when the queue runs dry costs about this much. */
#define PDU_WASTE 1.02
/* A fit is taken if it leaves no more unused than this. Each try aims for the middle of that. */
#define CLOSE_ENOUGH 1.03
#define AIM 1.015
/* An encoder that makes less than this share of its rate has all the bits that it can use. */
#define LEAST_YIELD 0.5

enum {
    MOST_TRIES = 7,
    MOST_BITRATE = 100000000,
};

struct Encodings {
    const ClipRecipe *recipe; /* NULL for a copy */
    GMutex lock;
    GHashTable *by_bitrate;
};

static gboolean waits_too_long(const Clip *clip, double bitrate)
{
    double free_s = 0;

    for (guint i = 0; i < clip->packets->len; i++) {
        const ClipPacket *packet = clip_packet(clip, i);
        const double sent_s = (double)packet->time_ns / GST_SECOND;

        free_s = MAX(free_s, sent_s) + 8 * (packet->bytes + MCFEC_IP_UDP_BYTES) / bitrate;
        if (free_s - sent_s > LONGEST_WAIT_S)
            return TRUE;
    }
    return FALSE;
}

static double find_needed_bitrate(const Clip *clip)
{
    double bitrate =
        8 * clip_ip_bytes(clip, clip->packets->len) * GST_SECOND / (double)clip->duration_ns;

    while (waits_too_long(clip, bitrate))
        bitrate *= 1.005;
    return PDU_WASTE * bitrate;
}

static void encoding_free(gpointer encoding)
{
    Encoding *e = encoding;

    baseline_clear(&e->baseline);
    g_clear_pointer(&e->clip, clip_free);
    g_mutex_clear(&e->lock);
    g_free(e);
}

static Encoding *look_up(Encodings *all, guint bitrate)
{
    g_mutex_lock(&all->lock);

    Encoding *e = g_hash_table_lookup(all->by_bitrate, GUINT_TO_POINTER(bitrate));
    if (!e) {
        e = g_new0(Encoding, 1);
        e->bitrate = bitrate;
        g_mutex_init(&e->lock);
        g_hash_table_insert(all->by_bitrate, GUINT_TO_POINTER(bitrate), e);
    }
    g_mutex_unlock(&all->lock);
    return e;
}

Encodings *encodings_new(const ClipRecipe *recipe, Clip *copy)
{
    Encodings *all = g_new0(Encodings, 1);

    all->recipe = recipe;
    all->by_bitrate = g_hash_table_new_full(NULL, NULL, NULL, encoding_free);
    g_mutex_init(&all->lock);
    if (copy)
        look_up(all, 0)->clip = copy;
    return all;
}

void encodings_free(Encodings *all)
{
    g_hash_table_unref(all->by_bitrate);
    g_mutex_clear(&all->lock);
    g_free(all);
}

static Encoding *encode(Encodings *all, guint bitrate, GError **error)
{
    Encoding *e = look_up(all, bitrate);

    g_mutex_lock(&e->lock);
    if (!e->clip) {
        ClipRecipe recipe = *all->recipe;

        recipe.bitrate = bitrate;
        e->clip = clip_encode(&recipe, error);
    }

    const gboolean is_encoded = e->clip != NULL;
    if (is_encoded && e->needed_bitrate == 0)
        e->needed_bitrate = find_needed_bitrate(e->clip);
    g_mutex_unlock(&e->lock);
    return is_encoded ? e : NULL;
}

static const Encoding *measure(const Encodings *all, Encoding *e, GError **error)
{
    gboolean is_measured = TRUE;

    if (!e)
        return NULL;
    g_mutex_lock(&e->lock);
    if (!e->baseline.clip) {
        e->baseline = (Baseline){ e->clip, .source = all->recipe ? &all->recipe->footage : NULL };
        is_measured = baseline_measure(&e->baseline, error);
    }
    if (!is_measured) {
        baseline_clear(&e->baseline);
        e->baseline.clip = NULL;
    }
    g_mutex_unlock(&e->lock);
    return is_measured ? e : NULL;
}

const ClipRecipe *encodings_recipe(const Encodings *all)
{
    return all->recipe;
}

const Encoding *encodings_at(Encodings *all, guint bitrate, GError **error)
{
    return measure(all, encode(all, bitrate, error), error);
}

const Encoding *encodings_get(Encodings *all, GError **error)
{
    return encodings_at(all, all->recipe ? all->recipe->bitrate : 0, error);
}

static guint whole_kbit(double bitrate)
{
    return (guint)CLAMP(bitrate, CLIP_MIN_BITRATE, MOST_BITRATE) / 1000 * 1000;
}

/* The encoder's rate whose stream would need this much, by the line through two that are known. */
static double interpolate(const Encoding *a, const Encoding *b, double ip_bitrate)
{
    const double rise = b->needed_bitrate - a->needed_bitrate;
    const double slope = ((double)b->bitrate - a->bitrate) / rise;

    /* The line of an encoder that has all the bits that it can use leads nowhere. */
    return rise != 0 && slope > 0 && slope < 2 * b->bitrate / b->needed_bitrate
               ? b->bitrate + slope * (ip_bitrate - b->needed_bitrate)
               : b->bitrate * ip_bitrate / b->needed_bitrate;
}

/* Every search begins with the recipe's own rate and with half of that, so all searches share
 * those. */
const Encoding *encodings_fit(Encodings *all, double ip_bitrate, GError **error)
{
    const guint first = whole_kbit(all->recipe->bitrate);
    Encoding *fitting = NULL, *too_large = NULL, *earlier = NULL;

    for (guint tries = 0, bitrate = first; tries < MOST_TRIES; tries++) {
        Encoding *e = encode(all, bitrate, error);

        if (!e)
            return NULL;

        const double room = ip_bitrate / e->needed_bitrate;
        if (room >= 1 && (!fitting || bitrate > fitting->bitrate))
            fitting = e;
        if (room < 1 && (!too_large || bitrate < too_large->bitrate))
            too_large = e;
        if (room >= 1 && room <= CLOSE_ENOUGH)
            break;
        bitrate = whole_kbit(!earlier && room < 1
                                 ? first / 2.0
                                 : MIN(interpolate(earlier ? earlier : e, e, ip_bitrate / AIM),
                                       ip_bitrate / LEAST_YIELD));
        if (fitting && too_large && (bitrate <= fitting->bitrate || bitrate >= too_large->bitrate))
            bitrate = whole_kbit((fitting->bitrate + too_large->bitrate) / 2.0);
        earlier = e;
    }
    return measure(all, fitting ? fitting : too_large, error);
}
