/* The codes by the names that commands take, and the elements that carry them. */
#pragma once

#include <glib.h>
#include <mcfec/sender.h>

#define SCHEME_NAMES "rlc, reed-solomon or raptor"

typedef struct Scheme {
    const char *name, *title;
    mcfec_scheme code;
    const char *encoder, *decoder; /* as gst-launch would have them */
} Scheme;

/* NULL is the default scheme. */
const Scheme *scheme_find(const char *name, GError **error);

/* The RLC elements with the settings that a plan makes, as gst-launch would have them. */
char *scheme_encoder_line(const mcfec_sender_config *config);
char *scheme_decoder_line(const mcfec_sender_config *config);
