/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* What a stream will lose under some settings. The real sender runs once, and what it sent is then
 * played to an ideal receiver through hours of fades. */
#pragma once

#include "sim/fade_recording.h"
#include "sim/loss_counter.h"
#include "sim/packet_stream.h"

#include <mcfec/sender.h>

/* The fate of each PDU or, if the channel has them, of each scheduling period. */
typedef struct fade_set {
    mcfec_channel_config channel;
    recording slots;
    double slot_ns;
} fade_set;

/* It may come out shorter, at a high bit rate. The channel must have a bitrate or periods. Returns
 * false if memory is short. */
bool fade_set_make(fade_set *w, const mcfec_channel_config *channel, int64_t duration_ns);
void fade_set_release(fade_set *w);

typedef struct forecast {
    const char *fault; /* NULL, or why the rest means nothing */
    loss_rate loss;    /* of packets, or of frames */
    double overhead;   /* the bytes that FEC adds, over the media's, both with all headers */
    double air_bitrate;
    bool overfills; /* the bearer, whose PDUs repair may leave partly empty */
} forecast;

/* It follows about so many packets, or as many as the fades last for. With 0 it finds no loss,
 * only the bytes. */
forecast forecast_make(const stream *s, const mcfec_sender_config *config, const fade_set *w,
                       int64_t packets, bool counts_frames);
