/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "support/path_merger.h"

#include "util/rtp.h"

enum {
    /* How far apart the paths may be. Unrelated streams are this near one time in 40,000. */
    MAX_PACKETS_APART = 4096,
    MAX_TICKS_APART = 5 * 90000,
};

guint32 path_merger_take(PathMerger *m, gboolean is_copy, const guint8 *rtp)
{
    PathState *own = &m->paths[is_copy != FALSE], *other = &m->paths[!is_copy];
    const gboolean is_new = !own->is_heard || own->ssrc != rtp_ssrc(rtp);

    own->is_heard = TRUE;
    own->ssrc = rtp_ssrc(rtp);
    own->sequence = rtp_sequence(rtp);
    own->timestamp = rtp_timestamp(rtp);
    m->has_equal_ssrcs |= other->is_heard && own->ssrc == other->ssrc;
    if (is_new) {
        const gboolean is_near =
            distance64((gint16)(own->sequence - other->sequence), 0) <= MAX_PACKETS_APART &&
            distance64((gint32)(own->timestamp - other->timestamp), 0) <= MAX_TICKS_APART;

        own->merged_ssrc =
            other->is_heard && is_near && !m->has_equal_ssrcs ? other->merged_ssrc : own->ssrc;
    }
    return own->merged_ssrc;
}
