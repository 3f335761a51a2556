/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The XML that names an announcement's bearers (annex F.2 of 3GPP TS 24.281 and of TS 24.379). */
#pragma once

#include <mcfec/session.h>

const gchar *usage_info_type(McfecService service);

/* If the text has such a part, adds the TMGIs that it announces to the session's bearers. Fails if
 * it cannot be read, or only cancels bearers. */
gboolean usage_info_read(McfecSession *session, const gchar *text, GError **error);

/* `subchannel` is the number of the section on which maps come. */
gchar *usage_info_write(const McfecOffer *offer, const McfecTmgi *tmgi, guint subchannel);
