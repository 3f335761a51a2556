/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* send's options for 3GPP's signalling and keys. */
#pragma once

#include <mcfec/session.h>

/* No standard gives the general purpose subchannel a port. */
#define DEFAULT_CONTROL_PORT 4998

typedef struct Signalling {
    /* As typed */
    char *dialect_name, *tmgi_text, *service_name, *group, *control, *key_path, *user;
    gboolean is_strict, names_area;
    int service_area; /* or G_MININT */

    McfecDialect dialect;
    McfecTmgi tmgi;       /* with no size unless it was typed */
    McfecService service; /* or none, if that is left to the input */
    McfecKeyFile *keys;   /* or NULL */
} Signalling;

/* A group's dialect is 3GPP's unless the code needs the other. */
gboolean signalling_read(Signalling *s, gboolean needs_ietf, GError **error);
void signalling_clear(Signalling *s);
