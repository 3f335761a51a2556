/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* A bearer's name: 3 bytes of service ID and, unless that is left out, 3 of PLMN. */
#pragma once

#include <mcfec/session.h>
#include <string.h>

enum {
    TMGI_SERVICE_BYTES = 3,
    TMGI_BYTES = 6,
};

/* Service 1 of the test network 001-01 */
#define TMGI_DEFAULT ((McfecTmgi){ { 0, 0, 1, 0x00, 0xf1, 0x10 }, TMGI_BYTES })

static inline gboolean tmgi_matches(const McfecTmgi *a, const McfecTmgi *b)
{
    return !memcmp(a->bytes, b->bytes, MIN(a->size, b->size));
}

static inline guint64 tmgi_number(const McfecTmgi *tmgi)
{
    guint64 number = 0;

    for (guint i = 0; i < tmgi->size; i++)
        number = number << 8 | tmgi->bytes[i];
    return number;
}

static inline McfecTmgi tmgi_of_number(guint64 number, guint8 size)
{
    McfecTmgi tmgi = { .size = size };

    for (guint i = size; i-- > 0; number >>= 8)
        tmgi.bytes[i] = (guint8)number;
    return tmgi;
}
