/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Makes a sender's repair symbols: chooses their density, and makes several dense ones in one pass
 * over a window that is likely to stay as it is for that long. */
#pragma once

#include "rlc/code.h"

#include <mcfec/sender.h>

typedef struct rlc_repair {
    rlc_code code;
    rlc_equation eq; /* of the next symbol */
    buffer ahead;    /* symbols that were made before they were due */
    size_t taken, made;
} rlc_repair;

/* What the schedule expects, in repair symbols. */
typedef struct rlc_outlook {
    double per_span;   /* while a packet is in the window */
    double per_window; /* from now until the window changes */
} rlc_outlook;

void rlc_repair_init(rlc_repair *r, mcfec_scheme scheme, size_t symbol_bytes);
void rlc_repair_release(rlc_repair *r);

/* Drops what was made ahead, after a change to the settings. */
void rlc_repair_forget(rlc_repair *r);

/* Writes a packet of `count` symbols over the window's first and count. Returns its length, or 0 if
 * memory is short. */
size_t rlc_repair_make(rlc_repair *r, const mcfec_sender_config *config, const ring *symbols,
                       rlc_equation window, size_t count, rlc_outlook outlook, uint8_t *packet);
