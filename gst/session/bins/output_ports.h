/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The ports that one of a sending bin's flows or encoders sends to. The bin's lock guards them. */
#pragma once

#include "session/bins/port_id.h"
#include "session/bins/simulated_bearer.h"

typedef struct OutputOps {
    /* Links `pad` to whatever sends its packets to the port. Any new element joins `parts`. */
    void (*open)(Parts *parts, PortId id, GstPad *pad);
    void (*close)(GstMcfecBin *bin, PortId id);
} OutputOps;

typedef struct Outputs {
    Parts parts;
    const OutputOps *ops;
    GArray *ports; /* each with the tap that counts what is sent to it */
} Outputs;

void outputs_init(Outputs *o, GstMcfecBin *bin, const OutputOps *ops);

/* Sends what leaves the pad to a port of the bin's session. The pad may be NULL after a failure. */
void outputs_add(Outputs *o, PortId id, GstPad *pad);

void outputs_cross_bearer(Outputs *o, SimulatedBearer *bearer);
void outputs_add_stats(const Outputs *o, GstStructure *sum);
void outputs_retire(Outputs *o);
