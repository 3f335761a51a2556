/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "gateway/descriptors.h"

#include <fcntl.h>
#include <sys/resource.h>
#include <unistd.h>

enum {
    RESERVE = 24,
    /* What one TLS connection and one write of the state take at most */
    LEAST_FREE = 8,
};

static GMutex lock;
static int reserve[RESERVE];
static guint held;

/* The limit is on a descriptor's number. To count by opening would starve other threads. */
static gboolean are_free(guint wanted)
{
    struct rlimit limit;

    getrlimit(RLIMIT_NOFILE, &limit);
    for (int fd = (int)MIN(limit.rlim_cur, G_MAXINT) - 1; wanted && fd >= 0; fd--)
        wanted -= fcntl(fd, F_GETFD) < 0;
    return !wanted;
}

gboolean descriptors_suffice(void)
{
    G_GNUC_UNUSED g_autoptr(GMutexLocker) locker = g_mutex_locker_new(&lock);
    const gboolean suffice = are_free(RESERVE - held + LEAST_FREE);

    while (suffice && held < RESERVE && (reserve[held] = open("/", O_PATH | O_CLOEXEC)) >= 0)
        held++;
    while (!suffice && held)
        close(reserve[--held]);
    return suffice;
}

gboolean descriptors_have_room_for(guint more)
{
    return descriptors_suffice() && are_free(LEAST_FREE + more);
}
