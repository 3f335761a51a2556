/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* A thread that moves the packets of some instances, so that no request or disk write delays one.
 */
#pragma once

#include "gateway/datapath/instance.h"

typedef struct Worker Worker;

typedef enum WorkerKind {
    WORKER_PLAIN,
    WORKER_GIVES_WAY, /* runs at a lower priority */
    WORKER_THRIFTY,   /* lets packets wait up to 2 ms to save work, as any does in a crowd */
} WorkerKind;

Worker *worker_new(WorkerKind kind, GError **error);
void worker_free(Worker *worker);

/* From one to the other, an instance may be changed only through the worker. */
gboolean worker_add(Worker *worker, Instance *instance, GError **error);
void worker_remove(Worker *worker, Instance *instance);

void worker_close_input_socket(Worker *worker, InputSocket *input_socket);

/* For how long it has been in one round, or 0 if it waits for work. */
gint64 worker_busy_ns(const Worker *worker);
