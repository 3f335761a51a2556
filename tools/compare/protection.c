/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "compare/protection.h"

void protection_clear(Protection *p)
{
    g_clear_pointer(&p->recut, clip_free);
    g_clear_pointer(&p->parities, g_array_unref);
    g_clear_pointer(&p->terms, g_array_unref);
}
