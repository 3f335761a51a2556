/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Turns a file's bytes into text. */
#pragma once

#include <stddef.h>

/* Takes UTF-8, UTF-16 or Latin-1. Returns UTF-8 whose lines end in \n, with no byte order mark or
 * no-break space, for the caller to free. Sets *length, unless that is NULL. Returns NULL if memory
 * is short. */
char *text_decode(const void *data, size_t bytes, size_t *length);
