/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The library's controller for one instance, and the RTCP that the gateway sends for it. */
#pragma once

#include "gateway/datapath/warnings.h"
#include "gateway/state/setup.h"
#include "session/mb2u/ip.h"

enum {
    ADAPTER_RTCP_BYTES = 8 + 28 + 28
};

typedef struct Adapter Adapter;

/* Returns NULL if memory is short. */
Adapter *adapter_new(const Setup *setup);
void adapter_free(Adapter *adapter);

/* Returns whether it is time to steer again. */
gboolean adapter_note_sent(Adapter *adapter, const Datagram *d, gint64 now_ns);
void adapter_steer(Adapter *adapter, mcfec_sender_config *config, Warnings *warnings);

/* That had reported lately when it last steered. */
guint64 adapter_hosts(const Adapter *adapter);

/* Returns whether it was used. */
gboolean adapter_take_report(Adapter *adapter, const Datagram *d, gint64 now_ns);

/* A compound packet that tells the receivers of this RTP packet's flow how many they are. */
void adapter_write_rtcp(const Adapter *adapter, const guint8 *rtp, guint8 rtcp[ADAPTER_RTCP_BYTES]);

/* Whether a compound packet begins with a receiver's report that is not empty. */
gboolean adapter_is_report(const Datagram *d);
