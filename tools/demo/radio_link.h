/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The way from sender to viewer, twice over and through the real elements: SRTP and the bearer, and
 * the same with FEC around the bearer. Both meet the same fades. It has no thread and no clock, so
 * whatever is sent has come out by the time that the call returns. */
#pragma once

#include "demo/options.h"

/* Decoded pictures come from both sides, and from a decoder that loses nothing. */
#define LINK_INTACT SIDES

#define LINK_SOUND_RATE 48000

typedef struct RadioLink RadioLink;

RadioLink *link_new(const DemoOptions *o, gboolean has_sound, GError **error);
void link_free(RadioLink *link);
G_DEFINE_AUTOPTR_CLEANUP_FUNC(RadioLink, link_free)

/* Fails if an element has, and passes their warnings on. */
gboolean link_check(RadioLink *link, GError **error);

/* Takes an RTP packet, whose PTS is its time. */
void link_send(RadioLink *link, ClipFlow flow, GstBuffer *packet);

/* Lets time pass, so that repair goes on while no packet comes. */
void link_advance(RadioLink *link, gint64 time_ns);
void link_end(RadioLink *link);

/* How long after its sending a picture is shown. */
gint64 link_delay_ns(const RadioLink *link);

/* Each returns the next that has been decoded, or NULL. Sound is 16-bit mono. */
GstSample *link_take_picture(RadioLink *link, Side side);
GstSample *link_take_sound(RadioLink *link, Side side);

/* Takes a preset's name, or NULL for the options' own channel, trace or journey. */
void link_set_channel(RadioLink *link, const char *preset);
void link_set_code_rate(RadioLink *link, double code_rate);
void link_set_fec(RadioLink *link, gboolean is_on);

/* While that is set, the bearer loses everything. */
void link_set_blocked(RadioLink *link, gboolean is_blocked);

/* All since the start. Bytes are with IP and UDP headers. */
typedef struct LinkCounts {
    guint64 packets, lost_before_fec;     /* of the media */
    guint64 lost[SIDES], expected[SIDES]; /* up to the latest that has come */
    guint64 on_air, lost_on_air;          /* of any kind, on both sides together */
    guint64 media_bytes, fec_bytes, symbol_bytes;
    gint64 longest_recovery_ns;
} LinkCounts;

LinkCounts link_count(const RadioLink *link);
