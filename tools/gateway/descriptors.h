/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* A reserve of file descriptors. When the process runs short, it is given up, so that probes are
 * still answered, the state is still written, and GLib, which would abort, still gets its own. */
#pragma once

#include <glib.h>

/* From any thread. Returns FALSE while the reserve is given up: take no descriptor then that can
 * be done without. It must first be called early, while low numbers are free. */
gboolean descriptors_suffice(void);

/* The same, if so many more were taken. */
gboolean descriptors_have_room_for(guint more);

#define DESCRIPTORS_ARE_SHORT "the gateway is short of file descriptors"
