/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The part of the page that plays two videos in step. Its markup and script are in viewer/. */
#pragma once

#include "compare/videos.h"

void viewer_write(GString *out, const Experiment *e, const Videos *v);
