/* The codes by the names that commands take, and the elements that carry them. */
#pragma once

#include <glib.h>
#include <mcfec/common.h>

#define SCHEME_NAMES "rlc, reed-solomon or raptor"

typedef struct Scheme {
    const char *name, *title;
    mcfec_scheme code;
    const char *encoder, *decoder; /* as gst-launch would have them */
} Scheme;

/* NULL is the default scheme. */
const Scheme *scheme_find(const char *name, GError **error);
