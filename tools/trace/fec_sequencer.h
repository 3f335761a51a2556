/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Numbers the source packets under one code, as RTP would have done for itself. A real decoder puts
 * them in order, and recovers what it can of each gap. */
#pragma once

#include "trace/flow_table.h"

#include <mcfec/receiver.h>

typedef struct FecSequencer FecSequencer;

/* Returns NULL if the settings cannot work. The number tells it from others in the flow table. */
FecSequencer *fec_sequencer_new(FlowTable *flow_table, guint number,
                                const mcfec_receiver_config *config);
void fec_sequencer_free(FecSequencer *sequencer);

enum {
    FEC_SEQUENCER_REPAIR = -1
};

/* Takes a whole packet, with its flow's ID or ROLL_REPAIR. Both fail if the flow table does. */
gboolean fec_sequencer_add(FecSequencer *sequencer, int flow_id, const McfecDatagram *d,
                           gint64 time_ms, GError **error);
gboolean fec_sequencer_finish(FecSequencer *sequencer, GError **error);

typedef struct FecSequencerCounts {
    guint64 received, repair;
    guint64 misfits, restarts;
    guint64 estimated; /* of the lost packets */
} FecSequencerCounts;

FecSequencerCounts fec_sequencer_counts(const FecSequencer *sequencer);
