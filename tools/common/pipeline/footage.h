/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The raw pictures of an input, at a steady rate and the size to encode. They can be read any
 * number of times, also by several threads at once. */
#pragma once

#include "common/pipeline/picture.h"

#define FOOTAGE_PATTERN                                                             \
    "videotestsrc pattern=pinwheel horizontal-speed=3 foreground-color=0xffffb000 " \
    "background-color=0xff004080 ! video/x-raw,pixel-aspect-ratio=1/1"

typedef struct FootageStore FootageStore;

typedef struct Footage {
    const char *uri; /* NULL for a test pattern */
    double seconds;  /* the input is looped or cut to this; 0 for as it is */
    gboolean never_loops;
    PictureSize size;    /* 0 by 0 for the input's, up to 1280 by 720 */
    PictureSize largest; /* in the place of that limit, unless it is 0 by 0 */
    FootageStore *store; /* if NULL, each reader decodes the input anew */
} Footage;

/* Decodes the input into a temporary file, for all readers to come. It leaves that out for a local
 * file whose pictures would take too much room. */
gboolean footage_store(Footage *footage, GError **error);
void footage_clear(Footage *footage);

typedef struct FootageReader FootageReader;

FootageReader *footage_reader_new(const Footage *footage);
void footage_reader_free(FootageReader *reader);
G_DEFINE_AUTOPTR_CLEANUP_FUNC(FootageReader, footage_reader_free)

/* Returns the I420 picture with this index, which is higher than any before. The first has time 0.
 * Past the last it returns NULL with no error. */
GstSample *footage_read(FootageReader *reader, guint index, GError **error);
