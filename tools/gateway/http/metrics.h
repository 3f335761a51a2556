/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Instances' counters, for clients and for Prometheus. */
#pragma once

#include "gateway/state/registry.h"

/* Its description, with its stats. */
json_t *metrics_of_instance(const Instance *instance);

char *metrics_for_prometheus(const Registry *registry);
