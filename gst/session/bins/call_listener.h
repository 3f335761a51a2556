/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Follows a group's calls for a receiving bin: the library's follower, behind the SRTCP of maps. */
#pragma once

#include "session/bins/flow_parts.h"

typedef struct CallListener {
    Parts parts; /* under the bin's lock; it has no bin while there is no group */

    GMutex lock;
    McfecCallFollower *follower; /* or NULL */
    McfecSession *announcement;
    GstElement *decrypter; /* or NULL if maps are plain */
} CallListener;

/* Follows the group in the bin's session, or none if `group` is NULL. A call of the same group goes
 * on if the session allows it. The caller has the bin's lock. */
void call_listener_update(CallListener *l, GstMcfecBin *bin, const gchar *group);

/* Takes a control packet, in the thread that read it. Returns whether the call has changed. */
gboolean call_listener_take(CallListener *l, GstMcfecBin *bin, GstBuffer *packet);

/* Where to listen now, or NULL with no group. Sets *is_in_call. */
McfecSession *call_listener_get_session(CallListener *l, gboolean *is_in_call);

guint64 call_listener_count_maps(CallListener *l);

/* Returns whether there was a call. */
gboolean call_listener_end_call(CallListener *l);

void call_listener_add_stats(CallListener *l, GstStructure *sum);
