/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* A bearer's announcement, which all the groups and talkers on it share as one file. */
#pragma once

#include "session/calls/group_map_message.h"
#include "session/sdp/description.h"
#include "session/sdp/offer.h"

typedef struct Bearer {
    char *text;
    gboolean is_new; /* the text differs from the file's */
    McfecSession *session;
    McfecMapMessage map; /* less its group and SSRC */
} Bearer;

/* Takes the announcement in `old_text` if that is of the same bearer, and adds the offer's sections
 * unless it has them. `control` is where the maps of a new one go. The offer gets the keys that are
 * announced, which last as long as the bearer. */
gboolean bearer_announce(Bearer *bearer, GBytes *old_text, McfecOffer *offer,
                         const McfecEndpoint *control, gboolean moves_control, GError **error);
void bearer_clear(Bearer *bearer);
G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC(Bearer, bearer_clear)
