/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Single keys from the terminal on standard input. */
#pragma once

/* Does nothing unless standard input is a terminal, and this process is in its foreground. */
void terminal_take_keys(void);
void terminal_restore(void);

/* The next key that has been typed, or 0. */
char terminal_read_key(void);
