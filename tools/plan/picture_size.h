/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Chooses the size at which a video looks most like its source. */
#pragma once

#include "common/pipeline/clip_encoder.h"

/* Sets the size of the recipe's footage, for an encoder of this bit rate. It is at most the
 * source's, and at most 1920 by 1080. */
gboolean picture_size_choose(ClipRecipe *recipe, guint bitrate, GError **error);
