/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The parts of an offer's SDP that a bearer announcement is made of. */
#pragma once

#include <mcfec/session.h>

/* Fails if the offer lacks something, or has text that would not stay on its line. */
gboolean offer_check(const McfecOffer *offer, GError **error);

guint offer_count_repairs(const McfecOffer *offer);

/* A new announcement that has the offer's pattern, and then a subchannel for maps. */
gchar *offer_write_announcement(const McfecOffer *offer, const McfecEndpoint *subchannel,
                                GError **error);

/* What an announcement has for one kind of call: its media, repair and control, with no ports. */
typedef struct Pattern {
    gchar *top, *sections;
    guint count;
} Pattern;

/* `top` is the announcement's own part, and `before` the number of its sections ahead of the
 * pattern. */
gboolean offer_write_pattern(const McfecOffer *offer, const gchar *top, guint before,
                             Pattern *pattern, GError **error);
void pattern_clear(Pattern *pattern);
G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC(Pattern, pattern_clear)
