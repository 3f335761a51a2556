/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* A bin's group keys: their properties, and the SRTP elements that follow them. The bin's
 * parts_lock guards it all. */
#pragma once

#include "session/keys/key_file.h"

enum {
    KEYS_PROP_GMK,
    KEYS_PROP_GMK_ID,
    KEYS_PROP_RAND,
    KEYS_PROP_USER,
    KEYS_PROP_FILE,
    KEYS_PROP_SERVICE,
    KEYS_PROPS,
};

typedef struct BinKeys {
    gchar *texts[KEYS_PROP_SERVICE];
    McfecService service;     /* as it is set */
    McfecKeyFile file, given; /* the second as the elements last had it */
    GError *fault;            /* of the file */
    gboolean have_changed;

    /* While the bin is built */
    McfecService service_in_use;
    GSList *media; /* of mcsrtpenc and mcsrtpdec */
    GstElement *maps;
    gboolean has_plain_maps;
} BinKeys;

/* The properties' IDs begin at `first`, which the other functions leave out. */
void bin_keys_install(GObjectClass *klass, guint first);
void bin_keys_set(BinKeys *keys, guint id, const GValue *value);
void bin_keys_get(const BinKeys *keys, guint id, GValue *value);
void bin_keys_clear(BinKeys *keys);

gboolean bin_keys_have_gmk(const BinKeys *keys);

/* Fails if the properties would leave an element with no key. */
gboolean bin_keys_check(const BinKeys *keys, gboolean sends, GError **error);

void bin_keys_add_media(BinKeys *keys, GstElement *srtp);
void bin_keys_forget_elements(BinKeys *keys);

/* Gives the elements the keys as they now are. */
void bin_keys_refresh(BinKeys *keys);
