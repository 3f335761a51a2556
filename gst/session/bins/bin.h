/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The base of mcfecsink and mcfecsrc: a bin whose contents come from an SDP. */
#pragma once

#include "base/properties.h"
#include "session/bins/bin_keys.h"
#include "session/sdp/description.h"

typedef struct GstMcfecBin {
    GstBin parent;

    /* Under the object lock, and fixed from READY on */
    gchar *location, *repair_location, *interface;
    McfecSession *session;
    GError *fault; /* why there is no session */
    GBytes *text;

    BinKeys keys;
    gboolean is_built; /* under parts_lock */

    GHashTable *codecs; /* the FEC element of each RepairFlow */
    GError *build_error;
    GQueue kept;          /* what its children use, and that must outlast them */
    GRecMutex parts_lock; /* keeps readers of stats from what is being built or freed */
    gchar *cname;         /* for RTCP: random, as RFC 7022 has it */
} GstMcfecBin;

typedef struct GstMcfecBinClass {
    GstBinClass parent_class;

    GstDebugCategory *category;
    gboolean sends;
    /* Adds the children, on the way to READY. They are taken out again on the way back. */
    void (*build)(GstMcfecBin *self);
    void (*unbuild)(GstMcfecBin *self);
    /* Adds the counts that no child has. */
    void (*add_stats)(GstMcfecBin *self, GstStructure *sum);
    /* Optional: sees each mcsrtpenc before it is used. */
    void (*prepare_encryption)(GstMcfecBin *self, GstElement *encoder);
} GstMcfecBinClass;

#define GST_TYPE_MCFEC_BIN (gst_mcfec_bin_get_type())
GType gst_mcfec_bin_get_type(void);

static inline GstDebugCategory *session_bin_category(GstMcfecBin *self)
{
    return ((GstMcfecBinClass *)G_OBJECT_GET_CLASS(self))->category;
}

/* Returns FALSE if the bin is running. */
gboolean session_bin_set_location(GstMcfecBin *self, const gchar *location);

/* These note a failure in build_error, and do nothing once there has been one. */
GstElement *session_bin_add(GstMcfecBin *self, const gchar *factory, const gchar *first_property,
                            ...) G_GNUC_NULL_TERMINATED;
GstElement *session_bin_add_codec(GstMcfecBin *self, const McfecRepairFlow *repair,
                                  gboolean encoder);
GstElement *session_bin_add_srtp(GstMcfecBin *self, const McfecCrypto *crypto, gboolean encoder);
GstElement *session_bin_add_srtcp(GstMcfecBin *self, const McfecCrypto *crypto, gboolean encoder);

/* Under the SDP's keys for maps, or else the key file's. Returns NULL if there are neither. */
GstElement *session_bin_add_maps_decoder(GstMcfecBin *self, const McfecCrypto *crypto);

/* Frees the data once the children are gone. */
void session_bin_keep(GstMcfecBin *self, gpointer data, GDestroyNotify free_data);

/* For a part of the session that cannot be used. */
void session_bin_warn(GstMcfecBin *self, const gchar *format, ...) G_GNUC_PRINTF(2, 3);

/* The end of a chain that is being built: an element and one of its source pads. */
typedef struct Tail {
    GstElement *element;
    gchar pad[16];
} Tail;

/* Links the tail to one flow's sink pad, and moves it on to that flow's source pad. */
void session_bin_extend(GstMcfecBin *self, Tail *tail, GstElement *element, gint flow);

/* The same through the RTCP pads of an SRTP element, which may be NULL. */
void session_bin_extend_rtcp(Tail *tail, GstElement *srtp);

void tail_probe(const Tail *tail, GstPadProbeType type, GstPadProbeCallback callback,
                gpointer data);

/* Posts the build's error, if any, and returns whether there was none. */
gboolean session_bin_report(GstMcfecBin *self);
