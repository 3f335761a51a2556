/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* SIGINT and SIGTERM. Either ends every command within two seconds, and leaves no file half made.
 */
#pragma once

#include <glib.h>

/* From now on a signal ends the process at once. */
void interrupt_init(void);

/* Names files and then empty folders to delete if that happens. The list ends with NULL, or is
 * NULL, and must last until then. */
void interrupt_discard(char *const *paths);

/* From now on the first signal is only noted, and the command has a moment to finish its files. */
void interrupt_defer(void);

gboolean interrupt_has_come(void);
