/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Instances' counters, for clients and for Prometheus. */
#pragma once

#include "gateway/state/registry.h"

/* Its description, with its stats. */
JsonObject *report_instance(const Instance *instance);

char *report_metrics(const Site *site);
