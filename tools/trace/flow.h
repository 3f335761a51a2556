/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* What becomes of a captured flow: a line in a list, a stream, a trace, and a channel model. */
#pragma once

#include "sim/markov_fit.h"
#include "sim/packet_stream.h"
#include "trace/flow_table.h"

/* With no number it is the only one. If there are several, it prints them and fails. */
const Flow *flow_choose(const FlowTable *flow_table, guint number, gboolean json, GError **error);

/* What was sent, as far as can be told: a lost packet is taken to be like the next. */
stream flow_to_stream(const Flow *flow);

void flow_write_trace(const Flow *flow, GString *out);
gboolean flow_fit(const Flow *flow, markov_fit *fit, GError **error);
