/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The library's controller for one instance, and the RTCP that the gateway sends for it. */
#pragma once

#include "gateway/datapath/warnings.h"
#include "gateway/state/setup.h"
#include <mcfec/session.h>

enum {
    ADAPTIVE_FEC_RTCP_BYTES = 8 + 28 + 28
};

typedef struct AdaptiveFec AdaptiveFec;

/* Returns NULL if memory is short. */
AdaptiveFec *adaptive_fec_new(const Setup *setup);
void adaptive_fec_free(AdaptiveFec *adaptive_fec);

/* Returns whether it is time to steer again. */
gboolean adaptive_fec_note_sent(AdaptiveFec *adaptive_fec, const McfecDatagram *d, gint64 now_ns);
void adaptive_fec_steer(AdaptiveFec *adaptive_fec, mcfec_sender_config *config, Warnings *warnings);

/* That had reported lately when it last steered. */
guint64 adaptive_fec_hosts(const AdaptiveFec *adaptive_fec);

/* Returns whether it was used. */
gboolean adaptive_fec_take_report(AdaptiveFec *adaptive_fec, const McfecDatagram *d, gint64 now_ns);

/* A compound packet that tells the receivers of this RTP packet's flow how many they are. */
void adaptive_fec_write_rtcp(const AdaptiveFec *adaptive_fec, const guint8 *rtp,
                             guint8 rtcp[ADAPTIVE_FEC_RTCP_BYTES]);

/* Whether a compound packet begins with a receiver's report that is not empty. */
gboolean adaptive_fec_is_report(const McfecDatagram *d);
