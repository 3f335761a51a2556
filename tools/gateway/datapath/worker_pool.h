/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The workers, and which of them has each instance. It is for the main thread. */
#pragma once

#include "gateway/datapath/instance.h"

typedef struct Engine Engine;

Engine *engine_new(guint threads, GError **error);
void engine_free(Engine *engine);

/* From one to the other, an instance may be changed only through the engine. */
gboolean engine_add(Engine *engine, Instance *instance, GError **error);
void engine_remove(Engine *engine, Instance *instance);

void engine_close_inlet(Engine *engine, Inlet *inlet);

/* As instance_refit(). Packets wait in their sockets meanwhile. */
void engine_refit(Engine *engine, Instance *instance, Setup *setup, Coder *coder);

/* Whether no worker is stuck. */
gboolean engine_is_healthy(const Engine *engine);
