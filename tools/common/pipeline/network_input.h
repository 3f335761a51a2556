/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* What cameras on a network need of the element that reads them. */
#pragma once

#include <gst/gst.h>

typedef enum HttpStream {
    HTTP_STREAM_NONE,
    HTTP_STREAM_MULTIPART, /* Motion JPEG, which has no times of its own */
    HTTP_STREAM_MPEG_TS,
} HttpStream;

/* Asks an HTTP server what it has there. Anything that has a length is a file, and no stream. */
HttpStream network_input_probe(const char *uri);

void network_input_set_up(GstElement *source, HttpStream stream);
