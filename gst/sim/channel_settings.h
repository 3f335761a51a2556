/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* mbmslosssim's properties, and the channel that they describe. */
#pragma once

#include "support/trace_file.h"

#include <gst/gst.h>
#include <mcfec/channel.h>

typedef struct ChannelSettings {
    gint preset;
    mcfec_markov custom;
    mcfec_channel_config config;
    gboolean pdu_size_given;
    gchar *trace_path, *journey;
    GArray *legs;       /* once that has been read */
    GBytes *trace;      /* once it has been loaded */
    TraceBearer bearer; /* zero, unless that names one */
} ChannelSettings;

void channel_settings_install(GObjectClass *klass);
void channel_settings_init(ChannelSettings *s);
void channel_settings_clear(ChannelSettings *s);

/* Both return FALSE for a property that is not theirs. A channel must not outlive a change. */
gboolean channel_settings_set(ChannelSettings *s, guint id, const GValue *value);
gboolean channel_settings_get(ChannelSettings *s, guint id, GValue *value);

/* Loads the trace if need be. Returns NULL with no error if memory is short. */
mcfec_channel *channel_settings_open(ChannelSettings *s, GError **error);
void channel_settings_unload(ChannelSettings *s);

/* Whether a model has been given that `channel` does not choose. */
gboolean channel_settings_ignore_model(const ChannelSettings *s);

static inline gboolean channel_settings_limit_rate(const ChannelSettings *s)
{
    return s->config.bitrate || s->bearer.bitrate;
}
