/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The codes by the names that commands take, and the elements that carry them. */
#pragma once

#include "support/fec_code.h"

#include <mcfec/sender.h>

#define SCHEME_NAMES "rlc, reed-solomon, raptor or raptorq"

enum {
    /* With SRTP and FEC added, a packet of this length still fits two PDUs. */
    VIDEO_RTP_BYTES = 930,
    /* The tag, the MKI and a rollover counter */
    SRTP_ADDED_BYTES = 16 + 4 + 4,
    GROUP_SRTP_ADDED_BYTES = 16 + 8 + 4,
};

typedef struct Scheme {
    const char *name, *title;
    mcfec_scheme code;
    const char *encoder, *decoder; /* as gst-launch would have them */
} Scheme;

/* compare and eval have a row for each of Reed-Solomon's schedules. This gives the usual one's name
 * for the code's, and any other name as it is. */
const char *scheme_row_name(const char *name);

/* Takes the code's name or its row's. NULL is the default scheme. */
const Scheme *scheme_find(const char *name, GError **error);

/* Returns NULL for a code that commands have no name for. */
const Scheme *scheme_of_code(mcfec_scheme code);

/* By its own name, or by "video" or "voice". NULL and any other name give none. */
McfecService cli_find_service(const char *name);

const char *framing_name(mcfec_framing framing);

/* NULL is the default framing. It must suit the scheme, unless that is NULL. */
gboolean framing_find(const char *name, const Scheme *scheme, mcfec_framing *framing,
                      GError **error);

/* What SRTP adds to most packets under a framing's usual cipher: the tag, and any MKI. */
guint framing_srtp_bytes(mcfec_framing framing);

/* The symbol size for a stream of this many bit/s, with packets of up to this length. */
guint scheme_symbol_bytes(McfecCode code, guint latency_ms, guint64 bitrate, guint packet_bytes);

/* An encoder's rate, and those of its sizes that are not the default, as gst-launch would have
 * them. */
char *scheme_settings(const mcfec_sender_config *tx);

/* The RLC elements with the settings that a plan for a steady stream makes, as gst-launch would
 * have them. */
char *scheme_encoder_line(const mcfec_sender_config *config);
char *scheme_decoder_line(const mcfec_sender_config *config);
