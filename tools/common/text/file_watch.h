/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Notices that a file has been written anew. */
#pragma once

#include <glib/gstdio.h>

/* Since it was as `seen`, which is then brought up to date. The path may be NULL. */
static inline gboolean file_has_changed(const char *path, GStatBuf *seen)
{
    GStatBuf now;

    if (!path || g_stat(path, &now) != 0 || !S_ISREG(now.st_mode))
        return FALSE;

    const gboolean is_same = now.st_ino == seen->st_ino && now.st_size == seen->st_size &&
                             now.st_mtim.tv_sec == seen->st_mtim.tv_sec &&
                             now.st_mtim.tv_nsec == seen->st_mtim.tv_nsec;
    *seen = now;
    return !is_same;
}
