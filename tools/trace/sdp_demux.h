/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Sorts a capture's packets by an SDP, so that those under each code with trailers make one flow of
 * the census, whatever they carry. */
#pragma once

#include "session/sdp/description.h"
#include "trace/flow_table.h"

typedef struct Sorter Sorter;

/* Fails if the session has no such code. It keeps the census, but not the session. */
Sorter *sorter_new(const Session *session, Census *census, GError **error);
void sorter_free(Sorter *sorter);
G_DEFINE_AUTOPTR_CLEANUP_FUNC(Sorter, sorter_free)

/* `present` is how much of the payload was captured. Fails if the census does. */
gboolean sorter_add(Sorter *sorter, const Datagram *d, gsize present, gint64 time_ms,
                    GError **error);

/* Warns of what makes the result doubtful. Fails if there is none. */
gboolean sorter_finish(Sorter *sorter, GError **error);
