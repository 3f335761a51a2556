/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Repair that follows the channel in a sending bin: one controller for all its flows and encoders.
 * Any thread may call it. */
#pragma once

#include <gio/gio.h>
#include <mcfec/feedback.h>
#include <mcfec/session.h>

typedef struct AdaptiveFecSettings {
    gboolean is_on;
    mcfec_controller_config config; /* with a quorum of 0 for one that suits the addresses */
} AdaptiveFecSettings;

void adaptive_fec_settings_init(AdaptiveFecSettings *s);

/* Installs the properties, with IDs from first_id up. */
void adaptive_fec_settings_install(GObjectClass *klass, guint first_id);

/* `index` is the property's ID minus first_id. */
void adaptive_fec_settings_set(AdaptiveFecSettings *s, guint index, const GValue *value);
void adaptive_fec_settings_get(AdaptiveFecSettings *s, guint index, GValue *value);

typedef struct AdaptiveFec AdaptiveFec;

/* The planned rates are the properties of `model`, an encoder. That and the bin must outlast its
 * use. Returns NULL with a warning if the session asks for no reports, and with an error if the
 * settings are wrong. */
AdaptiveFec *adaptive_fec_new(GstElement *bin, GstElement *model, const McfecSession *session,
                              AdaptiveFecSettings settings, GError **error);
AdaptiveFec *adaptive_fec_ref(AdaptiveFec *a);
void adaptive_fec_unref(AdaptiveFec *a);

void adaptive_fec_add_encoder(AdaptiveFec *a, GstElement *encoder, const McfecRepairFlow *repair);
void adaptive_fec_remove_encoder(AdaptiveFec *a, GstElement *encoder);

/* For each packet on its way to an encoder. Now and then this sets the encoders' rates. */
void adaptive_fec_note_sent(AdaptiveFec *a, GstBuffer *rtp);

/* For a receiver's compound packet. Those that have no `from` count as one host's. */
void adaptive_fec_take_report(AdaptiveFec *a, GstBuffer *rtcp, GSocketAddress *from);

/* An RSI packet, to end a sender report with. */
GstBuffer *adaptive_fec_summarize(AdaptiveFec *a, guint32 ssrc, guint64 ntp_time);

void adaptive_fec_add_stats(AdaptiveFec *a, GstStructure *sum);
