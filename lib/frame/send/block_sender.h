/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The sender of the block schemes. */
#pragma once

#include "frame/send/sender_core.h"

extern const sender_ops block_sender_ops;

/* Returns NULL, or what is wrong with the settings that are special to blocks. */
const char *block_check(const mcfec_sender_config *config);

/* The packets in a block as the settings have it, or else `most`. */
unsigned block_set_length(const mcfec_sender_config *config, unsigned most);
