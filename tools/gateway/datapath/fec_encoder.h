/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* A sender of libmcfec for one instance. This file is all that embedding the library takes. */
#pragma once

#include "gateway/datapath/adaptive_fec.h"
#include "gateway/datapath/packet_output.h"
#include "gateway/datapath/warnings.h"

typedef struct Coder Coder;

/* The other two are the instance's, and outlive it. */
Coder *coder_new(const Setup *setup, Outlet *outlet, Warnings *warnings, GError **error);
void coder_free(Coder *coder);
G_DEFINE_AUTOPTR_CLEANUP_FUNC(Coder, coder_free)

/* NULL unless repair is adaptive. */
Adapter *coder_adapter(const Coder *coder);

/* Follows a change to the setup's rate. */
void coder_configure(Coder *coder, const Setup *setup);

/* Whether to send repair in bursts, to save work. coder_configure() ends that. */
void coder_set_thrifty(Coder *coder, gboolean is_thrifty);

/* Sends a packet on with its trailer, for which it must have room. Aligned voice waits instead. */
void coder_take(Coder *coder, Batch *batch, guint8 flow, Datagram *d, gint64 now_ns);

/* Bytes on a bearer that are not under its FEC, and so leave less for repair. */
void coder_make_room(Coder *coder, gsize bytes);

/* Sends one repair packet, or returns FALSE if none is due. */
gboolean coder_send_repair(Coder *coder, Batch *batch, gint64 now_ns);
gint64 coder_next_ns(const Coder *coder);

/* Before each sequence of SYNC ends: sends the aligned voice and repair that belong in it. */
void coder_fill_sequence(Coder *coder, Batch *batch);

/* Before it is freed: sends any voice that still waits. */
void coder_drain(Coder *coder, Batch *batch);
