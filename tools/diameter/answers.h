/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The latest answers, so that a request which a relay sends again is not carried out again (RFC
 * 6733 clause 3). For one thread. */
#pragma once

#include "diameter/avps.h"

/* A new answer opens with what it copies from its request: the Session-Id, and the Proxy-Info of
 * this request's own way (clause 6.2). This is the length of that opening. */
gsize answers_measure(struct msg *answer);

/* Keeps what follows the opening. */
void answers_keep(struct msg *request, struct msg *answer, gsize opening_bytes);

/* If the request is a retransmission of one that is kept, completes its new answer. */
gboolean answers_recall(struct msg *request, struct msg **answer);
