/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Strict reading over json-glib, with errors that name the field. */
#pragma once

#include <json-glib/json-glib.h>

/* Reads one object from a file or a body, as people save it. */
JsonObject *json_read(const char *data, gsize size, GError **error);

/* Indented, with a newline at the end. */
char *json_write(JsonObject *object);

/* Both take names with spaces between them. The first refuses any other field. */
gboolean json_allow_only(JsonObject *object, const char *names, GError **error);
gboolean json_require(JsonObject *object, const char *names, GError **error);

/* Each leaves the value alone if the field is absent or null. What they yield is the object's. */
gboolean json_get_number(JsonObject *object, const char *name, guint low, guint high, guint *value,
                         GError **error);
gboolean json_get_flag(JsonObject *object, const char *name, gboolean *value, GError **error);
gboolean json_get_text(JsonObject *object, const char *name, const char **value, GError **error);
/* This one must be there, and fills `to` with its digits in lower case. */
gboolean json_get_hex(JsonObject *object, const char *name, char *to, gsize size, GError **error);
gboolean json_get_object(JsonObject *object, const char *name, JsonObject **value, GError **error);
/* Its items must be of this type: G_TYPE_STRING, G_TYPE_INT64 or JSON_TYPE_OBJECT. */
gboolean json_get_list(JsonObject *object, const char *name, GType type, guint most,
                       JsonArray **value, GError **error);
