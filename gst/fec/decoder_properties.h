/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The decoders' properties, which are fields of a receiver's config. */
#pragma once

#include <gst/gst.h>
#include <mcfec/receiver.h>

/* The spec is an enum of mcfec_scheme. */
void decoder_properties_install(GObjectClass *klass, GParamSpec *code_spec);

/* Both return FALSE for a property that is not theirs. */
gboolean decoder_properties_set(mcfec_receiver_config *config, guint id, const GValue *value);
gboolean decoder_properties_get(const mcfec_receiver_config *config, guint id, GValue *value);

gboolean decoder_properties_are_equal(const mcfec_receiver_config *a,
                                      const mcfec_receiver_config *b);

/* One more, which only RLC has. */
void decoder_properties_install_repair_window(GObjectClass *klass);
