/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* One flow's reports of loss in mcfecsrc. They ride on rtpsession's receiver reports, and set the
 * pace of those too. */
#pragma once

#include "session/bins/bin.h"

typedef struct Reporting Reporting;

/* For an rtpsession that has its RTCP pads. It is freed with the bin's elements. Returns NULL if
 * memory is short. */
Reporting *reporting_new(GstMcfecBin *bin, const McfecSourceFlow *flow, GstElement *session);

/* The flow as it comes off the network, and as it leaves the jitterbuffer. */
void reporting_watch(Reporting *r, const Tail *arrivals, const Tail *played);
