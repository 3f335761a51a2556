/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Sliding-window FEC by counting alone, as if no equation were ever dependent by chance. It is
 * fast enough to search with; the real codec then has the last word. */
#pragma once

#include "sim/fade_recording.h"
#include "sim/loss_counter.h"

/* A steady stream on a full bearer: repair takes all the time that source packets leave. */
typedef struct stream_layout {
    int64_t source_bytes, repair_bytes; /* of bearer that each packet takes */
    int source_symbols, repair_symbols;
    bool slotted; /* source packets keep to the TR's slots, and do not come at even intervals */
} stream_layout;

/* Whether the TR's schedule has a source packet in this slot, for a rate of num / den. */
static inline bool slot_has_source(int64_t slot, int64_t num, int64_t den)
{
    return (slot + 1) * num / den > slot * num / den;
}

typedef struct model_event {
    uint32_t pdu;     /* in which the packet ends */
    uint32_t sources; /* sent before it */
    uint32_t repairs; /* events of those before it */
} model_event;

/* All that matters of a stream at one rate: the lost source packets, and the repair near them. */
typedef struct window_model {
    stream_layout layout;
    int64_t budget_pdus, pdus, sources;
    unsigned max_window;
    model_event *losses, *repairs;
    size_t loss_count, repair_count;
    int *equations;
} window_model;

/* Source packets take this percentage of the bearer. Returns false if memory is short. */
bool window_model_make(window_model *m, const recording *r, const stream_layout *layout,
                       int percent, int64_t budget_pdus);
void window_model_release(window_model *m);

typedef struct window_rule {
    unsigned packets; /* in the window, at most the model's max_window; or 0 for */
    int64_t age_pdus; /* those of this age or less */
    /* The packets that a real receiver keeps, or 0 for all. The model has no use for it: dropping
     * the oldest unknown loses nothing about the others. */
    unsigned system;
} window_rule;

/* Stops early once the share lost is sure to pass `give_up`. */
loss_rate window_model_run(const window_model *m, window_rule rule, double give_up);
