/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "demo/terminal.h"

#include <stdbool.h>
#include <termios.h>
#include <unistd.h>

static struct termios usual;
static bool is_taken;

/* In the background, a read or a change of mode would stop the process. */
static bool is_ours(void)
{
    return tcgetpgrp(STDIN_FILENO) == getpgrp();
}

static void set_single_keys(void)
{
    struct termios mode = usual;

    mode.c_lflag &= ~(tcflag_t)(ICANON | ECHO);
    mode.c_cc[VMIN] = mode.c_cc[VTIME] = 0;
    tcsetattr(STDIN_FILENO, TCSANOW, &mode);
}

void terminal_take_keys(void)
{
    is_taken = is_ours() && tcgetattr(STDIN_FILENO, &usual) == 0;
}

void terminal_restore(void)
{
    if (is_taken && is_ours())
        tcsetattr(STDIN_FILENO, TCSANOW, &usual);
    is_taken = false;
}

/* A shell sets its own mode while the process is suspended, so ours is set each time. */
char terminal_read_key(void)
{
    char key = 0;

    if (!is_taken || !is_ours())
        return 0;
    set_single_keys();
    return read(STDIN_FILENO, &key, 1) == 1 ? key : 0;
}
