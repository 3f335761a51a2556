/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "fec/scheme_detector.h"

#include "frame/wire/block_id.h"
#include "frame/wire/rlc_id.h"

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
    const gsize skip = LONG_TRAILER - SHORT_TRAILER;
    const gint64 esi = rlc_read_trailer(before + skip, 0);
    const gint64 symbols = rlc_read_trailer(after + skip, esi) - esi;
    block_id last = block_read_id(MCFEC_RAPTOR, FALSE, before + skip, 0);
    block_id next = block_read_id(MCFEC_RAPTOR, FALSE, after + skip, last.number);

    if ((!next.esi && next.number == last.number + 1) ||
        (symbols > 0 && (gsize)symbols <= before_size / MCFEC_MIN_SYMBOL_BYTES + 1))
        return SHORT_TRAILER;
    last = block_read_id(MCFEC_REED_SOLOMON, FALSE, before, 0);
    next = block_read_id(MCFEC_REED_SOLOMON, FALSE, after, last.number);

    const gboolean follows = last.esi + 1 == last.k
                                 ? next.number == last.number + 1 && !next.esi
                                 : next.number == last.number && next.esi == last.esi + 1;
    return follows && next.k <= G_MAXUINT8 && next.esi < next.k ? LONG_TRAILER : 0;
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

/* A repair packet's header names source packets near the latest. */
void scheme_detector_add_repair(SchemeDetector *s, const guint8 *data, gsize size)
{
    if (size < RLC_HEADER_BYTES || !s->trailer_bytes)
        return;

    const guint8 *trailer = s->tail + DETECTOR_TAIL_BYTES - SHORT_TRAILER;
    const gint64 esi = rlc_read_trailer(trailer, 0);
    const rlc_equation window = rlc_read_header(data, esi);
    const gint64 number = block_read_id(MCFEC_RAPTOR, FALSE, trailer, 0).number;
    const block_id block = block_read_id(MCFEC_RAPTOR, TRUE, data, number);
    s->repairs++;
    s->like_rlc += ABS(window.first + window.count - esi) <= MCFEC_MAX_WINDOW_SYMBOLS;
    s->like_raptor += block.k && block.esi >= block.k && ABS(block.number - number) <= NEAR_BLOCKS;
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
