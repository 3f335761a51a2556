/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* A udpsrc on one of a session's ports, in mcfecsrc. */
#pragma once

#include "session/bins/bin.h"

#include <gio/gio.h>

/* What all the ports of one bin share. */
typedef struct Intakes {
    gchar *bind_address; /* under the object lock, and fixed from READY on */
    GPtrArray *movable;  /* or NULL unless maps give the ports */
    gint warned_of_cap;
    gsize bytes; /* of UDP payload; atomic */
} Intakes;

typedef struct IntakeRequest {
    McfecEndpoint *endpoint;
    GstCaps *caps;
    guint64 bitrate;
    gboolean gives_way; /* to any other socket that wants the port */
    gboolean is_fixed;  /* even if the others are movable */
} IntakeRequest;

/* Returns NULL with the error set if the port cannot be had, and without on a build error. */
GstElement *intake_add(GstMcfecBin *bin, Intakes *all, const IntakeRequest *request,
                       GError **error);

/* From here on, each intake that is added hears nothing until it is tuned. */
void intakes_make_movable(GstMcfecBin *bin, Intakes *all);

/* Moves each to its Endpoint's port in the table, and silences those that have none. Both may be
 * NULL. The caller holds the bin's state lock. */
void intakes_tune(GstMcfecBin *bin, Intakes *all, const gchar *address, GHashTable *ports);

/* It stays the udpsrc's. */
GSocket *intake_socket(GstElement *udpsrc);
