/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* A short, random story of what senders and a network do, for the test of the whole receiver. */
#pragma once

#include "schemes.h"

typedef enum event_kind {
    /* These follow each other. */
    EVENT_TALK,    /* frames `amount` ms apart */
    EVENT_PAUSE,   /* the sender has nothing to send */
    EVENT_RESTART, /* another sender takes its place, and numbers from the start */
    /* These begin at `at_ms`. */
    EVENT_SECOND_SENDER, /* on the same port, with frames `amount` ms apart */
    EVENT_LOSS,          /* of `amount` packets in 100 */
    EVENT_FADE,
    EVENT_REORDERING, /* each packet is delayed by up to `amount` ms */
    EVENT_COPIES,     /* of `amount` packets in 100, within 50 ms */
    EVENT_DAMAGE,     /* to `amount` packets in 100 */
    /* These last until all others are over. */
    EVENT_SECOND_PATH, /* `amount` ms behind the first, and with losses of its own */
    EVENT_SKEW,        /* repair is `amount` ms behind the source packets, or ahead if negative */
    EVENT_SECOND_FLOW, /* has every third packet, `amount` ms behind the first flow or ahead */
    EVENT_WRAP,        /* numbering begins `amount` before it wraps */
    EVENT_KINDS
} event_kind;

typedef struct event {
    event_kind kind;
    int at_ms, length_ms, amount;
    int frame_packets;
} event;

enum {
    MAX_EVENTS = 32
};

typedef struct fault_script {
    const test_scheme *scheme;
    guint32 seed;
    int budget_ms;
    double code_rate;
    bool is_ordered;
    bool repairs_at_once;   /* a block's repair follows it directly */
    bool has_equal_packets; /* so a wrong solution has the right length and padding */
    bool shares_ssrc;       /* all senders have one SSRC */
    bool guesses_size;      /* the receiver is not told the symbol size */
    bool has_long_window; /* RLC: the budget is the repair window, and the latency a third of it */
    event events[MAX_EVENTS];
    unsigned count;
} fault_script;

fault_script fault_script_new(const test_scheme *scheme, guint32 seed);

/* The greatest amount of the events of this kind, whatever its sign, or 0 if there are none. */
int fault_script_most(const fault_script *script, event_kind kind);

/* Appends a line for the settings, and one for each event. */
void fault_script_print(const fault_script *script, GString *text);
