/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The demo's own footage: a dashboard camera that follows a van through a town. */
#pragma once

#include "common/pipeline/picture.h"

/* Has an appsrc give it without end, as fast as it is drained. */
void scene_play(GstElement *appsrc, PictureSize size);
