/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* GStreamer's macros for this are undefined behaviour at an address that is not aligned. */
#pragma once

#include <glib.h>

static inline guint16 read_be16(const guint8 *at)
{
    return (guint16)(at[0] << 8 | at[1]);
}

static inline guint32 read_be32(const guint8 *at)
{
    return (guint32)read_be16(at) << 16 | read_be16(at + 2);
}

static inline void write_be16(guint8 *at, guint32 value)
{
    at[0] = (guint8)(value >> 8);
    at[1] = (guint8)value;
}

static inline void write_be32(guint8 *at, guint32 value)
{
    write_be16(at, value >> 16);
    write_be16(at + 2, value);
}
