/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The subcommands of mcfec. Each gets the arguments from its own name on. */
#pragma once

#include <glib.h>

/* Sets the error and returns FALSE on failure. */
typedef gboolean command_fn(int argc, char **argv, GError **error);

command_fn compare_command, demo_command, eval_command, gateway_command, mb2_command, mcs_command,
    plan_command, play_command, protect_command, repair_command, send_command, trace_command;
