/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Bearer activation, change and deactivation (3GPP TS 29.468 clause 5.3). */
#pragma once

#include "gateway/mb2c/gcs_action.h"

void bearers_answer(const Action *a, struct avp *request, struct msg *answer);
