/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* What protect and repair share: one instance of the gateway's data path, run from a command line.
 */
#pragma once

#include "common/cli/cli.h"
#include "gateway/datapath/instance.h"

typedef struct RelayOptions {
    char *from, *to, *interface, *stats;
    int ttl, dscp;
    double seconds;
    /* Set by relay_options_check(). The first has no port unless --from is given. */
    McfecEndpoint source;
    Address to_address;
} RelayOptions;

/* Sets the defaults, and fills in the uses of the options that both commands have. */
void relay_options_init(RelayOptions *o, OptionUse shared[OPTION_IDS]);
void relay_options_clear(RelayOptions *o);
G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC(RelayOptions, relay_options_clear)

gboolean relay_options_check(RelayOptions *o, GError **error);

/* With what the options say, and no route yet. */
Setup *relay_setup_new(const RelayOptions *o);

/* Takes the setup, and listens at --from, or else where the setup's session says. */
Instance *relay_open(Setup *setup, const RelayOptions *o, GError **error);

/* Runs until Ctrl-C or the end of --duration, and then prints a summary. */
gboolean relay_run(Instance *instance, const RelayOptions *o, GError **error);
