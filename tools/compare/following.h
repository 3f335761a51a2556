/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The part of the page that plots repair against the channel. */
#pragma once

#include <glib.h>
#include <mcfec/channel.h>

/* The array is of tour_moment. */
void following_draw(GString *out, const GArray *moments, const mcfec_channel_config *channel);
