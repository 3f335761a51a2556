/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* A session that is a bearer announcement (3GPP TS 24.379 clause 14.2.2.2, TS 24.281 clause
 * 16.3.2.2): its sections are patterns, to which maps give an address and ports. */
#pragma once

#include <mcfec/session.h>

/* Returns a session in which the map's flows have its address and ports, and the other patterns no
 * port. With no map, none has. Fails if the map names what the announcement does not allow. */
McfecSession *announcement_place_call(const McfecSession *announcement, const McfecMapMessage *map,
                                      GError **error);

/* Fails as announcement_place_call() would, but makes no session. */
gboolean announcement_allows(const McfecSession *announcement, const McfecMapMessage *map,
                             GError **error);
