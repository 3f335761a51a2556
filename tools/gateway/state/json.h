/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Strict reading over Jansson, with errors that name the field. */
#pragma once

#include <glib.h>
#include <jansson.h>

G_DEFINE_AUTOPTR_CLEANUP_FUNC(json_t, json_decref)

/* Reads one object from a file or a body, as people save it. */
json_t *json_read_with(const char *data, gsize size, size_t flags, GError **error);

static inline json_t *json_read(const char *data, gsize size, GError **error)
{
    return json_read_with(data, size, 0, error);
}

/* Indented, with a newline at the end. */
char *json_write(json_t *object);

/* Both take names with spaces between them. The first refuses any other field. */
gboolean json_allow_only(json_t *object, const char *names, GError **error);
gboolean json_require(json_t *object, const char *names, GError **error);

/* A field that is null counts as absent. */
gboolean json_has(json_t *object, const char *name);

/* Each leaves the value alone if the field is absent or null. What they yield is the object's. */
gboolean json_get_number(json_t *object, const char *name, guint low, guint high, guint *value,
                         GError **error);
gboolean json_get_fraction(json_t *object, const char *name, double low, double *value,
                           GError **error);
gboolean json_get_flag(json_t *object, const char *name, gboolean *value, GError **error);
gboolean json_get_text(json_t *object, const char *name, const char **value, GError **error);
/* This one must be there, and fills `to` with its digits in lower case. */
gboolean json_get_hex(json_t *object, const char *name, char *to, gsize size, GError **error);
gboolean json_get_object(json_t *object, const char *name, json_t **value, GError **error);
/* Its items must be of this type: JSON_STRING, JSON_INTEGER or JSON_OBJECT. */
gboolean json_get_list(json_t *object, const char *name, json_type type, guint most, json_t **value,
                       GError **error);
