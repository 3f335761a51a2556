/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The times of the picture profile. */
#pragma once

enum {
    /* With 100 ms of our own and the 120 that TR 26.881 gives the network, this leaves 80 ms of
     * MCVideo's second for the camera and the screen. */
    PICTURE_LATENCY_MS = 700,
    PICTURE_WINDOW_MS = 2000,
    /* Of the encoder. A key frame that fills it is sharp, and still passes the bearer in time. */
    PICTURE_BUFFER_MS = 400,
};
