/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* One decoder in a receiving bin, with the repair flows that feed it. The bin's lock guards it. */
#pragma once

#include "session/bins/input_ports.h"

typedef struct ReceiveRepair {
    Parts parts, feeds;
    GstElement *decoder;   /* or NULL if it could not be made */
    McfecSession *session; /* that has the ports in `feeds` */
    guint index;           /* of its repair flow */
} ReceiveRepair;

/* For the repair flow with this index in the bin's session, and its twins. */
ReceiveRepair *receive_repair_new(GstMcfecBin *bin, Inputs *inputs, guint index);

/* For a decoder that stays in a new session: lets go of its ports if they have moved. */
void receive_repair_leave_old_ports(ReceiveRepair *r, Inputs *inputs);

/* Gives it the new session's ports, if it has let go of the old ones. */
void receive_repair_take_new_ports(ReceiveRepair *r, Inputs *inputs);

void receive_repair_retire(ReceiveRepair *r, Inputs *inputs);
void receive_repair_add_stats(const ReceiveRepair *r, GstStructure *sum);
