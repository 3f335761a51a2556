/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Follows one group's calls in mcfecsrc. It hears an announcement's control sections, and moves the
 * bin's sockets to wherever a map puts the group. Everything behind the sockets stays. */
#pragma once

#include "session/net/udp_input.h"

typedef struct Tuner Tuner;

/* For before the other intakes are added. `home` holds the tuner for as long as the bin is built,
 * under its parts_lock, and must last as long as the bin. */
void tuner_start(Tuner **home, GstMcfecBin *bin, Intakes *intakes, const gchar *group);

/* For RTCP that came among a call's media. It does not take the packet. */
void tuner_take(Tuner *tuner, GstBuffer *rtcp);

void tuner_add_stats(Tuner *tuner, GstStructure *sum);
