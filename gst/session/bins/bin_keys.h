/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* A bin's group keys: their properties, and the SRTP elements that follow them. The bin's
 * lock guards it all. */
#pragma once

#include <mcfec/session.h>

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
    McfecService service;       /* as it is set */
    McfecKeyFile *file, *given; /* or NULL; the second as the elements last had it */
    GError *fault;              /* of the file */
    gboolean have_changed;

    /* While the bin is built */
    McfecService service_in_use;
    GSList *media, *reports; /* of mcsrtpenc and mcsrtpdec */
    GstElement *maps;
    gboolean has_plain_maps;

    /* By this every mcsrtpenc that the bin ever has spends an index only once. It has a lock of its
     * own, since a context may be set under the locks of other bins. */
    GMutex keyring_lock;
    GstContext *keyring;
    gboolean keyring_is_used;
} BinKeys;

/* Installs the properties, with IDs from first_id up. */
void bin_keys_install(GObjectClass *klass, guint first_id);

/* `id` is the property's ID minus first_id. */
void bin_keys_set(BinKeys *keys, guint id, const GValue *value);
void bin_keys_get(const BinKeys *keys, guint id, GValue *value);
void bin_keys_clear(BinKeys *keys);

gboolean bin_keys_have_gmk(const BinKeys *keys);
gboolean bin_keys_have_mscck(const BinKeys *keys);

/* Fails if the properties would leave an element with no key. */
gboolean bin_keys_check(const BinKeys *keys, gboolean sends, GError **error);

/* For RTP, or for its RTCP. */
void bin_keys_add(BinKeys *keys, GstElement *srtp, gboolean is_for_reports);

/* For any element that leaves the bin. */
void bin_keys_forget(BinKeys *keys, GstElement *element);

void bin_keys_share_keyring(BinKeys *keys, GstElement *encoder);

/* Returns whether the context is a keyring, which an application may share among bins. It is taken
 * only until the first has been used, since a change would forget what is spent. */
gboolean bin_keys_take_context(BinKeys *keys, GstContext *context);

/* Gives the elements the keys as they now are. */
void bin_keys_refresh(BinKeys *keys);
