/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Reads a section's a=crypto lines (RFC 4568). */
#pragma once

#include "session/sdp/flows.h"
#include "session/sdp/sdp_lines.h"

#define CRYPTO_SRTP_FIRST "FEC_ORDER=SRTP_FEC"
#define CRYPTO_FEC_FIRST "FEC_ORDER=FEC_SRTP"
/* SDP has no words for RFC 4771. The dash lets other readers pass over ours. */
#define CRYPTO_ROC_INTERVAL "-ROC_INTERVAL"
#define CRYPTO_ROC_MODE_2 "-ROC_MODE=RCCm2"

/* Takes the first line that can be used. If none can, the error is of the first whose suite we
 * have. */
gboolean read_crypto(McfecCrypto *crypto, const Section *media, gboolean has_gmk, GError **error);

/* The bytes of a suite's master key and salt. */
gsize crypto_key_bytes(const gchar *suite);
