/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Decides when RLC repair is sent, and how many symbols go in each packet, for the packets
 * of one symbol size.
 *
 * Under code-rate each source symbol adds to a debt, which is paid at a speed in proportion to its
 * size: a burst gets its repair soon, but spread past the fade that may have hit it. Under a
 * bitrate, repair goes whenever the limit allows and the window has something in it. */
#pragma once

#include "frame/send/rlc_repair.h"
#include "frame/send/rlc_window.h"
#include "frame/send/sender_core.h"

typedef struct rlc_schedule {
    mcfec_sender *sender;
    rlc_window window;
    rlc_repair repair;
    double owed;        /* repair symbols, under code-rate */
    int64_t paced_ns;   /* the wait for the next repair packet began here */
    int64_t sent_ns;    /* the latest repair */
    int64_t tail_need;  /* repair symbols until the newest packet alone is recoverable */
    int64_t silence_ns; /* the latest between two packets */
    bool closed;        /* no more packets will come */
} rlc_schedule;

/* For the sender's present symbol size. */
void rlc_schedule_init(rlc_schedule *s, mcfec_sender *sender, int64_t first_esi);
void rlc_schedule_release(rlc_schedule *s);

void rlc_schedule_configured(rlc_schedule *s);
void rlc_schedule_flush(rlc_schedule *s);

/* Begins a schedule where another ends. The repair that one window would have sent for the packets
 * on both sides is owed by each. */
void rlc_schedule_hand_over(rlc_schedule *from, rlc_schedule *to);

/* Returns false if memory is short. */
bool rlc_schedule_add(rlc_schedule *s, const mcfec_packet *packet);

/* When the next repair packet is due, or MCFEC_NEVER; and a call that makes it, in the sender's
 * buffer, and returns its length or 0. */
int64_t rlc_schedule_repair_ns(const rlc_schedule *s);
size_t rlc_schedule_repair(rlc_schedule *s);

/* The same for whatever else comes with time, and adds to the debt. */
int64_t rlc_schedule_upkeep_ns(const rlc_schedule *s);
void rlc_schedule_upkeep(rlc_schedule *s);
