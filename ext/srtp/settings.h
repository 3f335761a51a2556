/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The properties of both SRTP elements. */
#pragma once

#include "group.h"

#include <gst/gst.h>

/* An element's own properties follow from SRTP_SETTINGS_END. */
enum {
    PROP_KEY = 1,
    PROP_MKI,
    PROP_CIPHER,
    PROP_ROC_INTERVAL,
    PROP_GMK,
    PROP_GMK_ID,
    PROP_RAND,
    PROP_SERVICE,
    PROP_USER,
    PROP_FORGET_SSRCS,
    SRTP_SETTINGS_END,
};

typedef struct SrtpSettings {
    gchar *key_hex, *mki_hex;
    Cipher cipher;
    guint roc_interval;
    gchar *gmk_hex, *gmk_id_hex, *rand_hex, *user;
    McfecService service;
    gboolean forgets_ssrcs;
} SrtpSettings;

static inline gboolean srtp_settings_have_gmk(const SrtpSettings *s)
{
    return s->gmk_hex && *s->gmk_hex;
}

static inline guint srtp_settings_roc_interval(const SrtpSettings *s)
{
    return srtp_settings_have_gmk(s) ? GROUP_ROC_INTERVAL : s->roc_interval;
}

void srtp_settings_install(GObjectClass *klass);
void srtp_settings_install_for_role(GObjectClass *klass, gboolean encrypts);
void srtp_settings_clear(SrtpSettings *s);

/* Both return FALSE for a property that is not theirs. */
gboolean srtp_settings_set(SrtpSettings *s, guint id, const GValue *value);
gboolean srtp_settings_get(const SrtpSettings *s, guint id, GValue *value);
