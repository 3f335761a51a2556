/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* One encoder in a sending bin, with the repair flows that carry its packets. The bin's lock guards
 * it. */
#pragma once

#include "session/bins/output_ports.h"

typedef struct SendRepair {
    Parts parts;
    Outputs outputs;
    GstElement *encoder; /* or NULL if it could not be made */
    McfecSession *session;
    guint index;        /* of its repair flow */
    guint chosen_bytes; /* the symbol size, if the SDP left that open and a rate was known */
} SendRepair;

/* The properties of an encoder that a bin has too. The list ends with NULL. */
extern const gchar *const send_repair_properties[];

/* For the repair flow with this index in the bin's session, and its twins. The encoder follows the
 * properties of `model`. */
SendRepair *send_repair_new(GstMcfecBin *bin, guint index, GstElement *model, const OutputOps *ops);

/* Writes the encoder's symbol size into the bin's session, if that leaves it open. */
void send_repair_publish_size(const SendRepair *r);

void send_repair_retire(SendRepair *r);
void send_repair_add_stats(const SendRepair *r, GstStructure *sum);
