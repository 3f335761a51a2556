/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Puts the sections of an SDP together into flows. */
#pragma once

#include <mcfec/session.h>

/* As mcfec_session_parse(), for text that has been decoded. */
McfecSession *session_read(const gchar *text, McfecParseFlags flags, GError **error);
