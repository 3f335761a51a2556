/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* One source flow in a receiving bin: from its port through FEC, SRTP and the jitter buffer, and
 * its RTCP beside that. The bin's lock guards it. */
#pragma once

#include "base/packet_tap.h"
#include "session/bins/flow_parts.h"
#include "session/bins/shared_port.h"
#include "session/rtcp/rtcp_receiver.h"
#include "support/amr_packing.h"
#include "support/path_merger.h"

#include <stdatomic.h>

typedef struct ReceiveFlowSetup {
    McfecSession *session;
    guint index;
    GstPad *input, *rtcp_input; /* the second is NULL unless its RTCP has a port */
    /* The decoder at each depth of the flow's `repairs`, or NULL to go without FEC */
    GstElement **decoders;
    LipSync *lip_sync;
    RtcpAnswerFunc *answer; /* or NULL to send no reports */
    /* In a group's calls: takes their control messages, with the bin as its data. Else NULL. */
    PacketFunc *take_control;
} ReceiveFlowSetup;

typedef struct ReceiveFlow {
    Parts parts;
    GstMcfecBin *bin;
    McfecSession *session;
    const McfecSourceFlow *flow;
    PacketFunc *take_control;
    gboolean is_repaired, answers;

    /* Any of these may be NULL. */
    GstElement *first_tap, *sorter, *monitor, *rtcp, *jitter_buffer, *pt_demux;
    GstPad *output;
    LipSyncFlow *sync;
    guint latency_ms;
    GWeakRef carried;  /* the RTCP receiver of the flow whose RTCP port or copy it has */
    GWeakRef original; /* for a copy: the sorter of the flow that it joins */
    atomic_bool has_copy;
    PathMerger paths;
    guint8 amr_codecs[RTP_MAX_PAYLOAD_TYPE + 1];
    SharedPort *shared_port; /* for the video of a call, or else NULL */
    atomic_uint_least64_t unlisted, misframed, past_fec;
    atomic_uint_least64_t copied;     /* of those past FEC, the ones from a second path */
    atomic_uint_least64_t wire_bytes; /* of its RTCP or control port */
} ReceiveFlow;

ReceiveFlow *receive_flow_new(GstMcfecBin *bin, const ReceiveFlowSetup *setup);

/* Lets nothing more out, and says that it has ended. Its ports are still open for a BYE. */
void receive_flow_stop(ReceiveFlow *f);

/* Takes the elements of a flow that has stopped out of the bin. */
void receive_flow_retire(ReceiveFlow *f);

/* With a `latency_ms` of 0, the SDP decides. Returns whether the latency has changed. */
gboolean receive_flow_set_times(ReceiveFlow *f, guint latency_ms, guint silence_ms, gboolean holds);

/* Leaves out its decoders, which other flows may share. */
void receive_flow_add_stats(ReceiveFlow *f, GstStructure *sum);

/* What its decoders have given beyond what came, less any duplicates that they dropped. */
guint64 receive_flow_count_recovered(const ReceiveFlow *f);

/* For a warning from one of the bin's children: the line of a flow that may have failed because
 * its sender puts FEC inside SRTP, or 0. Each such line is given once. */
guint receive_flow_take_suspect_line(GstObject *child);
