/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Properties that more than one element has. */
#pragma once

#include <gst/gst.h>

#define PARAM_READY (G_PARAM_READWRITE | G_PARAM_STATIC_STRINGS | GST_PARAM_MUTABLE_READY)
#define PARAM_PLAYING (G_PARAM_READWRITE | G_PARAM_STATIC_STRINGS | GST_PARAM_MUTABLE_PLAYING)

GType enum_type(const gchar *name, const GEnumValue *values);
GParamSpec *latency_spec(GParamFlags flags);
GParamSpec *symbol_size_spec(const gchar *blurb);
GParamSpec *msp_spec(const gchar *blurb);
GParamSpec *framing_spec(void);
GParamSpec *stats_spec(void);

/* Gives a class properties like those of another type, all with one ID. `names` ends with NULL.
 * Overrides would be simpler, but gst-inspect does not list them. */
void install_copies(GObjectClass *klass, guint id, GType model, const gchar *const *names);

/* Enums whose values are those of mcfec_scheme. */
GParamSpec *field_spec(void);
GParamSpec *scheme_spec(void);

typedef struct Count {
    const gchar *name;
    guint64 value;
} Count;

GstStructure *stats_new(const gchar *name, const Count *counts, gsize length);
