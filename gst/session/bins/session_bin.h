/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The base of the four bins: a bin whose contents come from an SDP, and follow it as it changes. */
#pragma once

#include "base/properties.h"
#include "session/bins/bin_keys.h"

typedef struct GstMcfecBin {
    GstBin parent;

    /* It guards all that follows, and what the subclasses build. No thread that moves packets takes
     * it. */
    GRecMutex lock;
    gchar *location, *repair_location, *text;
    McfecSession *session; /* or NULL, and then `fault` says why */
    GError *fault;
    BinKeys keys;
    gboolean is_built;    /* from READY on */
    gboolean is_outdated; /* a property has changed what should be built */
    /* An update emits signals and messages, whose handlers may set properties. What they change
     * waits for it to end. */
    gboolean is_updating;
    gchar *next_text;
    GError *next_fault;    /* in the place of that text */
    GError *build_error;   /* the first of an update */
    GstStructure *retired; /* the counts of parts that are gone */
    gchar *cname;          /* for RTCP: random, as RFC 7022 has it */
} GstMcfecBin;

typedef struct GstMcfecBinClass {
    GstBinClass parent_class;

    GstDebugCategory *category;
    gboolean sends;
    /* Makes the children fit the session: on the way to READY, and after each change. */
    void (*update)(GstMcfecBin *self);
    /* Follows a running bin's update, once the new children are in the bin's state. */
    void (*updated)(GstMcfecBin *self);
    /* Takes all the children out, on the way to NULL. */
    void (*clear)(GstMcfecBin *self);
    /* Adds the counts of what is built to `sum`, and to `flows` a structure for each flow. */
    void (*add_stats)(GstMcfecBin *self, GstStructure *sum, GstStructure *flows);
} GstMcfecBinClass;

#define GST_TYPE_MCFEC_BIN (gst_mcfec_bin_get_type())
GType gst_mcfec_bin_get_type(void);

static inline GstMcfecBinClass *session_bin_class(gconstpointer bin)
{
    return (GstMcfecBinClass *)G_OBJECT_GET_CLASS(bin);
}

/* Brings a running bin up to date, and posts any error. Within an update, it asks for another. */
void session_bin_update(GstMcfecBin *self);

/* Notes why the update fails, unless there is a reason already. */
void session_bin_fail(GstMcfecBin *self, const gchar *format, ...) G_GNUC_PRINTF(2, 3);

/* For a part of the session that cannot be used. */
void session_bin_warn(GstMcfecBin *self, const gchar *format, ...) G_GNUC_PRINTF(2, 3);

/* Sets a string that the bin's lock guards. Returns whether it has changed. */
gboolean session_bin_set_string(GstMcfecBin *self, gchar **field, const GValue *value);
