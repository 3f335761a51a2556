/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Keys as text, and new ones. */
#pragma once

#include <glib.h>

/* Takes 0x, spaces and colons too. Returns the number of bytes, or -1. */
gssize hex_parse(guint8 *bytes, gsize most, const gchar *hex);

gchar *hex_of(const guint8 *bytes, gsize size);

/* Returns FALSE if the system has no randomness to give. */
gboolean random_secret(guint8 *bytes, gsize size);

/* Wipes it first. It may be NULL. */
void secret_free(gchar *secret);

typedef gchar Secret;
G_DEFINE_AUTOPTR_CLEANUP_FUNC(Secret, secret_free)
