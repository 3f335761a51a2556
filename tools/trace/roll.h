/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Numbers the source packets under one code, which RTP would have done for itself. Trailers count
 * symbols, so a real decoder tells how many packets a gap held. Where it cannot, they are taken to
 * be of the usual size. */
#pragma once

#include "trace/census.h"

#include <mcfec/receiver.h>

typedef struct Roll Roll;

/* Returns NULL if the settings cannot work. The number tells it from others in the census. */
Roll *roll_new(Census *census, guint number, const mcfec_receiver_config *config);
void roll_free(Roll *roll);

enum {
    ROLL_REPAIR = -1
};

/* Takes a whole packet, with its flow's ID or ROLL_REPAIR. Fails if the census does. */
gboolean roll_add(Roll *roll, int flow_id, const Datagram *d, gint64 time_ms, GError **error);

/* Also fails if a block code has had no repair, without which it cannot tell where blocks end. */
gboolean roll_finish(Roll *roll, GError **error);

const mcfec_receiver_stats *roll_stats(const Roll *roll);
