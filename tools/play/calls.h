/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* What play does for a group's calls. */
#pragma once

#include <mcfec/session.h>

/* Fails if only one of the two is for calls. The group may be NULL. */
gboolean calls_check(const McfecSession *session, const char *group, GError **error);

/* Says where it waits and, for voice, keeps the sound card's buffer short. */
void calls_prepare(GstElement *pipeline, const McfecSession *session, const char *group);

/* If the message is of a call, says so and sets whether one is on. */
void calls_note(GstMessage *message, gboolean *is_on);
