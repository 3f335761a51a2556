/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "common/cli/interrupt.h"

#include <signal.h>
#include <stdatomic.h>
#include <sys/time.h>
#include <unistd.h>

static const struct itimerval grace = { .it_value = { .tv_sec = 1, .tv_usec = 850000 } };

static atomic_bool is_deferred, has_come;
static _Atomic(char *const *) unfinished;

/* SIGALRM is left to end the process. */
static void on_signal(int number)
{
    if (is_deferred && !atomic_exchange(&has_come, TRUE)) {
        setitimer(ITIMER_REAL, &grace, NULL);
        return;
    }
    for (char *const *path = unfinished; path && *path; path++)
        if (unlink(*path) != 0)
            rmdir(*path);
    signal(number, SIG_DFL);
    raise(number);
}

void interrupt_init(void)
{
    const struct sigaction action = { .sa_handler = on_signal, .sa_flags = SA_RESTART };

    sigaction(SIGINT, &action, NULL);
    sigaction(SIGTERM, &action, NULL);
    /* A file that reaches its limit of size then gives an error, as a full disk does. */
    signal(SIGXFSZ, SIG_IGN);
}

void interrupt_discard(char *const *paths)
{
    unfinished = paths;
}

void interrupt_defer(void)
{
    is_deferred = TRUE;
}

gboolean interrupt_has_come(void)
{
    return has_come;
}
