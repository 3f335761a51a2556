/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The folder that mcfec compare writes: a page, videos, pictures and CSV files. */
#pragma once

#include "compare/experiment.h"

/* `notes` are the lines that the user has been told, which the page repeats. */
gboolean report_write(const Experiment *e, const GPtrArray *notes, GError **error);
