/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Numbers the source packets under one code, as RTP would have done for itself. A real decoder puts
 * them in order, and recovers what it can of each gap. */
#pragma once

#include "trace/flow_table.h"

#include <mcfec/receiver.h>

typedef struct Roll Roll;

/* Returns NULL if the settings cannot work. The number tells it from others in the census. */
Roll *roll_new(Census *census, guint number, const mcfec_receiver_config *config);
void roll_free(Roll *roll);

enum {
    ROLL_REPAIR = -1
};

/* Takes a whole packet, with its flow's ID or ROLL_REPAIR. Both fail if the census does. */
gboolean roll_add(Roll *roll, int flow_id, const Datagram *d, gint64 time_ms, GError **error);
gboolean roll_finish(Roll *roll, GError **error);

typedef struct RollCounts {
    guint64 received, repair;
    guint64 misfits, restarts;
    guint64 estimated; /* of the lost packets */
} RollCounts;

RollCounts roll_counts(const Roll *roll);
