/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* A sender of libmcfec for one instance. This file is all that embedding the library takes. */
#pragma once

#include "gateway/datapath/adaptive_fec.h"
#include "gateway/datapath/packet_output.h"
#include "gateway/datapath/warnings.h"

typedef struct FecEncoder FecEncoder;

/* The other two are the instance's, and outlive it. */
FecEncoder *fec_encoder_new(const Setup *setup, PacketOutput *output, Warnings *warnings,
                            GError **error);
void fec_encoder_free(FecEncoder *encoder);
G_DEFINE_AUTOPTR_CLEANUP_FUNC(FecEncoder, fec_encoder_free)

/* NULL unless repair is adaptive. */
AdaptiveFec *fec_encoder_get_adaptive(const FecEncoder *encoder);

/* Follows a change to the setup's rate. */
void fec_encoder_configure(FecEncoder *encoder, const Setup *setup);

/* Whether to send repair in bursts, to save work. fec_encoder_configure() ends that. */
void fec_encoder_set_thrifty(FecEncoder *encoder, gboolean is_thrifty);

/* Sends a packet on with its header or trailer, for which it must have room. Aligned voice waits
 * instead. */
void fec_encoder_take(FecEncoder *encoder, SendBatch *batch, guint8 flow, McfecDatagram *d,
                      gint64 now_ns);

/* Bytes on a bearer that are not under its FEC, and so leave less for repair. */
void fec_encoder_make_room(FecEncoder *encoder, gsize bytes);

/* Sends one repair packet, or returns FALSE if none is due. */
gboolean fec_encoder_send_repair(FecEncoder *encoder, SendBatch *batch, gint64 now_ns);
gint64 fec_encoder_next_ns(const FecEncoder *encoder);

/* Before each sequence of SYNC ends: sends the aligned voice and repair that belong in it. */
void fec_encoder_fill_sequence(FecEncoder *encoder, SendBatch *batch);

/* Before it is freed: sends any voice that still waits. */
void fec_encoder_drain(FecEncoder *encoder, SendBatch *batch);
