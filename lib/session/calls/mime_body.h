/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The multipart body in which a bearer announcement arrives (RFC 2046 clause 5.1). */
#pragma once

#include <glib.h>

#define MIME_TYPE_SDP "application/sdp"

/* Returns the content of the first part that has this type, after blank lines that keep its lines'
 * numbers; or NULL. Headers before the first part, such as SIP's, are passed over. */
gchar *mime_body_find_part(const gchar *text, const gchar *type);

/* A body of an SDP and one other part, with the header that names its boundary. */
gchar *mime_body_write(const gchar *sdp, const gchar *other_type, const gchar *other);

/* For a body that has such a part. All its other lines are kept. */
gchar *mime_body_replace_part(const gchar *text, const gchar *type, const gchar *content);
