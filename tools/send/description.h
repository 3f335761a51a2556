/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The SDP that send gives its mcfecsink, and the file that it leaves for receivers. For a group
 * that file is the bearer's announcement. */
#pragma once

#include "common/pipeline/input.h"
#include "send/map_sender.h"

/* Writes the file, and returns the sink's SDP. For a group it makes a map sender too. */
char *description_publish(const SendOptions *o, const Input *input, MapSender **map_sender,
                          GError **error);
