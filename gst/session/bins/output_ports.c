/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "session/bins/output_ports.h"

#include "base/packet_tap.h"
#include "session/bins/stats_sum.h"

typedef struct Output {
    PortId id;
    GstElement *tap;
} Output;

static const Output *output_at(const Outputs *o, guint index)
{
    return &g_array_index(o->ports, Output, index);
}

void outputs_init(Outputs *o, GstMcfecBin *bin, const OutputOps *ops)
{
    *o = (Outputs){ .ops = ops, .ports = g_array_new(FALSE, FALSE, sizeof(Output)) };
    parts_init(&o->parts, bin);
}

void outputs_add(Outputs *o, PortId id, GstPad *pad)
{
    if (!pad || o->parts.bin->build_error)
        return;

    const Output output = { id, parts_add(&o->parts, packet_tap_new(NULL, NULL), NULL) };
    g_array_append_val(o->ports, output);
    o->ops->open(&o->parts, id, parts_link(&o->parts, pad, output.tap, 0));
}

void outputs_cross_bearer(Outputs *o, SimulatedBearer *bearer)
{
    for (guint i = 0; i < o->ports->len; i++)
        simulated_bearer_insert(bearer, &o->parts, output_at(o, i)->tap);
}

void outputs_add_stats(const Outputs *o, GstStructure *sum)
{
    for (guint i = 0; i < o->ports->len; i++) {
        stats_sum_add(sum, "wire-bytes", packet_tap_bytes(output_at(o, i)->tap));
        stats_sum_add(sum, "channel-passed", packet_tap_packets(output_at(o, i)->tap));
    }
}

void outputs_retire(Outputs *o)
{
    outputs_add_stats(o, o->parts.bin->retired);
    for (guint i = 0; i < o->ports->len; i++)
        o->ops->close(o->parts.bin, output_at(o, i)->id);
    g_array_unref(o->ports);
    parts_retire(&o->parts, NULL, NULL);
}
