/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The input at each bit rate that a comparison needs. Each is encoded once, whichever thread asks
 * first, and what a call returns does not depend on the calls before it. */
#pragma once

#include "common/pipeline/clip_encoder.h"
#include "compare/scoring.h"

typedef struct Encoding {
    guint bitrate; /* the encoder's, or 0 for a copy */
    Clip *clip;
    /* Of the slowest bearer that carries it, with IP and UDP headers. That is more than its mean if
     * its key frames would else wait too long. */
    double needed_bitrate;
    Baseline baseline;
    GMutex lock;
} Encoding;

typedef struct Encodings Encodings;

/* Either the recipe, which must outlive it, or a copied clip, which it takes. */
Encodings *encodings_new(const ClipRecipe *recipe, Clip *copy);
void encodings_free(Encodings *all);

/* The copy, or the input at the recipe's own rate. */
const Encoding *encodings_get(Encodings *all, GError **error);

const Encoding *encodings_at(Encodings *all, guint bitrate, GError **error);

/* NULL for a copy. */
const ClipRecipe *encodings_recipe(const Encodings *all);

/* The input at the highest rate whose packets fit this many bit/s, to within a few percent. */
const Encoding *encodings_fit(Encodings *all, double ip_bitrate, GError **error);
