/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The receivers of libmcfec for an instance that repairs: one for a stream in band, or else one for
 * each repair flow of a session, and one more for each RTP flow. That puts its packets in order, so
 * that a gap holds up no other flow, and drops those that a second path brings again. */
#pragma once

#include "gateway/datapath/packet_output.h"

typedef struct FecDecoder FecDecoder;

/* The output is the instance's, and outlives it. */
FecDecoder *fec_decoder_new(const Setup *setup, PacketOutput *output, GError **error);
void fec_decoder_free(FecDecoder *decoder);

/* Takes a packet that has come by this route of the setup, and sends on all that is now due. */
void fec_decoder_take(FecDecoder *decoder, SendBatch *batch, guint route, const McfecDatagram *d,
                      gint64 now_ns);

/* Sends on what is due by this time, and brings the counts up to date. */
void fec_decoder_send_due(FecDecoder *decoder, SendBatch *batch, gint64 until_ns);
gint64 fec_decoder_next_ns(const FecDecoder *decoder);

/* Gives a route's RTCP the SSRCs that its media has when it leaves. */
void fec_decoder_take_rtcp(FecDecoder *decoder, guint route, McfecDatagram *d);
