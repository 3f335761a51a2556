/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Each part of a receiver has a cap that suits the greatest memory limit. A lower limit lowers them
 * all in step. docs/reference/limits.md lists them. */
#pragma once

#include <mcfec/receiver.h>

enum {
    MIN_MEMORY_LIMIT_BYTES = 8 << 20,
    MAX_MEMORY_LIMIT_BYTES = 256 << 20,
};

static inline size_t memory_cap(const mcfec_receiver_config *config, size_t greatest)
{
    return config->memory_limit_bytes
               ? (size_t)((uint64_t)greatest * config->memory_limit_bytes / MAX_MEMORY_LIMIT_BYTES)
               : greatest;
}
