/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* A thread that moves the packets of some instances, so that no request or disk write delays one.
 */
#pragma once

#include "gateway/datapath/instance.h"

typedef struct Worker Worker;

/* One that gives way runs at a lower priority. */
Worker *worker_new(gboolean gives_way, GError **error);
void worker_free(Worker *worker);

/* From one to the other, an instance may be changed only through the worker. */
gboolean worker_add(Worker *worker, Instance *instance, GError **error);
void worker_remove(Worker *worker, Instance *instance);

void worker_close_input_socket(Worker *worker, InputSocket *input_socket);

/* For how long it has been in one round, or 0 if it waits for work. */
gint64 worker_busy_ns(const Worker *worker);
