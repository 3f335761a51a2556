/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The properties that all encoders have, which are fields of a sender's config. */
#pragma once

#include <gst/gst.h>
#include <mcfec/sender.h>

/* Installs those that suit the framing of these defaults. */
void encoder_properties_install(GObjectClass *klass, const mcfec_sender_config *defaults);

/* Both return FALSE for a property that is not theirs. */
gboolean encoder_properties_set(mcfec_sender_config *config, guint id, const GValue *value);
gboolean encoder_properties_get(const mcfec_sender_config *config, guint id, GValue *value);
