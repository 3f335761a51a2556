/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The wall clock as RTCP has it (RFC 3550 clause 4). */
#pragma once

#include <glib.h>

/* From 1900 to 1970 */
#define NTP_EPOCH_S 2208988800U

/* Seconds, with 32 bits after the point. */
static inline guint64 ntp_now(void)
{
    const guint64 us = (guint64)g_get_real_time();

    return (us / G_USEC_PER_SEC + NTP_EPOCH_S) << 32 | (us % G_USEC_PER_SEC << 32) / G_USEC_PER_SEC;
}
