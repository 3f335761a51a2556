/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Holds a forecast to the real codec. That is too slow to count rare losses by itself. But beside
 * an ideal receiver in the same fades, it soon shows how much more it loses. */
#pragma once

#include "sim/loss_counter.h"
#include "sim/packet_stream.h"

#include <mcfec/channel.h>
#include <mcfec/sender.h>

/* Adds the excess to the loss, and its doubt to the interval. At a high rate it is from so few
 * fades that it can only show a forecast to be wrong, and is otherwise left out. */
loss_rate forecast_check_weigh(loss_rate loss, const loss_counter *excess);

/* Measures the excess and weighs it. Returns NULL, or what went wrong. */
const char *forecast_check_correct(loss_rate *loss, const stream *s, const mcfec_sender_config *tx,
                                   const mcfec_channel_config *channel, bool counts_frames);
