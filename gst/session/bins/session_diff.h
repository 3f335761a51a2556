/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Tells what stays the same from one session to the next, so that it can go on with no gap. A flow
 * is compared with the one at its own index. */
#pragma once

#include <mcfec/session.h>

gboolean endpoints_are_alike(const McfecEndpoint *a, const McfecEndpoint *b);
gboolean cryptos_are_alike(const McfecCrypto *a, const McfecCrypto *b);

/* Whether the source flow goes to the same place, with the same formats, keys and codes. Where its
 * repair goes may have changed. */
gboolean source_flow_stays(const McfecSession *before, const McfecSession *after, guint index);

/* Whether the repair flow and its twins go to the same places at the same rate. */
gboolean repair_ports_stay(const McfecSession *before, const McfecSession *after, guint index);
