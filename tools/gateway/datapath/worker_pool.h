/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The workers, and which of them has each instance. It is for the main thread. */
#pragma once

#include "gateway/datapath/instance.h"

typedef struct WorkerPool WorkerPool;

WorkerPool *worker_pool_new(guint threads, GError **error);
void worker_pool_free(WorkerPool *workers);

/* From one to the other, an instance may be changed only through the worker pool. */
gboolean worker_pool_add(WorkerPool *workers, Instance *instance, GError **error);
void worker_pool_remove(WorkerPool *workers, Instance *instance);

void worker_pool_close_inlet(WorkerPool *workers, InputSocket *input_socket);

/* As instance_refit(). Packets wait in their sockets meanwhile. */
void worker_pool_refit(WorkerPool *workers, Instance *instance, Setup *setup, FecEncoder *encoder);

/* Whether no worker is stuck. */
gboolean worker_pool_is_healthy(const WorkerPool *workers);
