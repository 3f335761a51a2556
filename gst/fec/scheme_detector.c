/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "fec/scheme_detector.h"

#include "util/big_endian.h"

#include <gst/gst.h>
#include <string.h>

enum {
    SHORT_TRAILER = 4, /* RLC's ESI, or Raptor's block number and ESI */
    LONG_TRAILER = 6,  /* Reed-Solomon's block number, ESI and k */
    RUN_TO_OVERTURN = 16,
    REPAIRS_TO_JUDGE = 4,
    SOURCES_TO_JUDGE = 512,
    NEAR_BLOCKS = 8,
};

typedef enum Family {
    FAMILY_RLC,
    FAMILY_RAPTOR,
    FAMILY_REED_SOLOMON,
    FAMILY_COUNT,
} Family;

static const struct {
    const gchar *name, *decoder;
} families[FAMILY_COUNT] = {
    [FAMILY_RLC] = { "RLC", "rlcfecdec" },
    [FAMILY_RAPTOR] = { "Raptor", "blockfecdec scheme=raptor, or raptorq" },
    [FAMILY_REED_SOLOMON] = { "Reed-Solomon", "blockfecdec scheme=reed-solomon" },
};

static Family family_of(mcfec_scheme scheme)
{
    if (scheme == MCFEC_REED_SOLOMON)
        return FAMILY_REED_SOLOMON;
    return scheme >= MCFEC_RAPTOR ? FAMILY_RAPTOR : FAMILY_RLC;
}

/* The length of trailer by which one packet is the next after another, or 0. */
static guint trailer_between(const guint8 *before, gsize before_size, const guint8 *after)
{
    const guint32 symbols = read_be32(after + 2) - read_be32(before + 2);
    const guint k = read_be16(after + 4);
    const gboolean begins_raptor_block =
        !k && (guint16)(read_be16(after + 2) - read_be16(before + 2)) == 1;

    if (begins_raptor_block || (symbols && symbols <= before_size / MCFEC_MIN_SYMBOL_BYTES + 1))
        return SHORT_TRAILER;
    if (k > G_MAXUINT8 || after[3] >= k)
        return 0;

    const guint32 id = read_be32(before);
    const gboolean ends_block = before[3] + 1 == read_be16(before + 4);
    return read_be32(after) == (ends_block ? id | G_MAXUINT8 : id) + 1 ? LONG_TRAILER : 0;
}

void scheme_detector_add_source(SchemeDetector *s, mcfec_scheme scheme, const guint8 *data,
                                gsize size)
{
    if (size < DETECTOR_TAIL_BYTES)
        return;

    const guint8 *tail = data + size - DETECTOR_TAIL_BYTES;
    const guint bytes = s->size ? trailer_between(s->tail, s->size, tail) : 0;
    /* Inside a Reed-Solomon block the ESI goes up as Raptor's block number does, and packets may
     * well end alike, as with SRTP's rollover counter. */
    const gboolean is_clear =
        bytes != LONG_TRAILER || !tail[3] || family_of(scheme) != FAMILY_RAPTOR;
    s->run = bytes == s->run_bytes ? s->run + 1 : 1;
    s->run_bytes = bytes;
    if (bytes && bytes != s->trailer_bytes &&
        ((!s->trailer_bytes && is_clear) || s->run >= RUN_TO_OVERTURN))
        *s = (SchemeDetector){ .trailer_bytes = bytes };
    s->sources += s->sources < SOURCES_TO_JUDGE;
    s->size = size;
    memcpy(s->tail, tail, DETECTOR_TAIL_BYTES);
}

static gboolean is_near(guint32 a, guint32 b, guint32 most)
{
    return a - b + most <= 2 * most;
}

/* A repair packet's header names source packets near the latest. */
void scheme_detector_add_repair(SchemeDetector *s, const guint8 *data, gsize size)
{
    if (size < 8 || !s->trailer_bytes)
        return;

    const guint32 number = read_be32(s->tail + 2);
    const guint second = read_be16(data + 2), third = read_be16(data + 4);
    const guint32 window_end = read_be32(data + 4) + (second & MCFEC_MAX_WINDOW_SYMBOLS);
    s->repairs++;
    s->like_rlc += is_near(window_end, number, MCFEC_MAX_WINDOW_SYMBOLS);
    s->like_raptor +=
        third && second >= third && is_near(read_be16(data), number >> 16, NEAR_BLOCKS);
}

gboolean scheme_detector_has_seen_enough(const SchemeDetector *s)
{
    return s->repairs >= REPAIRS_TO_JUDGE || s->sources >= SOURCES_TO_JUDGE;
}

gchar *scheme_detector_advice(const SchemeDetector *s, mcfec_scheme scheme)
{
    const Family own = family_of(scheme);
    Family likely = own == FAMILY_RAPTOR ? own : FAMILY_RLC;

    if (s->trailer_bytes == LONG_TRAILER)
        likely = FAMILY_REED_SOLOMON;
    else if (s->like_rlc != s->like_raptor)
        likely = s->like_rlc > s->like_raptor ? FAMILY_RLC : FAMILY_RAPTOR;
    if (!s->trailer_bytes || likely == own)
        return NULL;
    return g_strdup_printf("The packets look like %s and not %s, so none can be recovered. Use the "
                           "decoder that goes with the encoder's scheme: %s.",
                           families[likely].name, families[own].name, families[likely].decoder);
}
