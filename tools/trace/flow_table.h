/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Sorts the numbered packets of a capture into flows, and finds what each has lost. */
#pragma once

#include "trace/captured_packet.h"

enum {
    FLOW_TABLE_MAX_PACKETS = 50000000, /* in all flows, lost ones too */
    FLOW_TABLE_MAX_FLOWS = 10000,
    FLOW_TABLE_NEAR = 1000, /* how far a number may be from the highest, and need no explaining */
    FLOW_TABLE_LOST = -1,
};

typedef struct Flow {
    FlowName name;
    guint8 payload_type; /* of its first packet */
    guint largest_ip_bytes;
    /* A gint32 for each number in turn: the ms after the first packet at which it was due, which
     * never goes down, or CENSUS_LOST. The first and the last are not lost. */
    GArray *times;
    GArray *lengths; /* a guint16 for each: its UDP payload or, if it is lost, that of the next */
    guint lost, restarts;
    guint outages; /* gaps of over CENSUS_NEAR that count as lost */

    guint64 rank; /* by first appearance */
    gint64 first_ms;
    guint16 highest, stray;
    gboolean has_stray; /* the last packet was far from the others */
    guint run_start;    /* the index from which numbers have had no jump */
    guint in_order;
} Flow;

typedef struct FlowTable FlowTable;

FlowTable *flow_table_new(void);
void flow_table_free(FlowTable *flow_table);
G_DEFINE_AUTOPTR_CLEANUP_FUNC(FlowTable, flow_table_free)

/* Fails past a limit. */
gboolean flow_table_add(FlowTable *flow_table, const CapturedPacket *captured, gint64 time_ms,
                        GError **error);

/* In the order of their first packets, and without what only happened to look like RTP. The flow
 * table keeps the flows. */
GPtrArray *flow_table_flows(const FlowTable *flow_table);

/* Of two FlowNames. */
gboolean flow_name_equal(gconstpointer one, gconstpointer other);

guint flow_duration_ms(const Flow *flow);

/* A flow's time, which never goes back. If the capturing clock is set back, this moves the origin.
 */
gint32 flow_table_own_time(gint64 *origin_ms, gint64 so_far_ms, gint64 time_ms);
