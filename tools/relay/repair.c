/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* mcfec repair: a stream in band, or the session of an SDP, in; and plain packets out. */
#include "commands.h"
#include "common/pipeline/launch.h"
#include "common/text/output_file.h"
#include "gateway/state/repair_routes.h"
#include "relay/relay.h"
#include "support/secret.h"
#include "support/session_files.h"

static gboolean check_form(const RelayOptions *o, char **operands, const char *plain_path,
                           GError **error)
{
    if (o->from && *operands)
        return cli_misuse(error, "give --from or an SDP file, not both");
    if (!o->to || (!o->from && !*operands))
        return cli_misuse(error, "expected --from HOST:PORT or an SDP file, and --to HOST:PORT");
    if (o->from && plain_path)
        return cli_misuse(error, "--sdp is for a session that comes with an SDP file");
    for (; *operands; operands++) {
        g_autofree char *uri = gst_filename_to_uri(*operands, NULL);

        if ((plain_path && launch_is_same_file(uri, plain_path)) ||
            (o->stats && launch_is_same_file(uri, o->stats)))
            return cli_misuse(error, "\"%s\" is the session's SDP, and would be overwritten",
                              *operands);
    }
    return TRUE;
}

static char *add_session(Setup *setup, char **paths, const Address *to, GError **error)
{
    g_autoptr(Secret) sdp = session_read_sdp(paths[0], paths[1], error);
    char *plain = sdp ? repair_routes_add_session(setup, sdp, to, error) : NULL;

    if (sdp && !plain)
        session_blame_files(error, paths[0], paths[1]);
    return plain;
}

gboolean repair_command(int argc, char **argv, GError **error)
{
    g_auto(RelayOptions) o = { 0 };
    g_autofree char *plain_path = NULL;
    g_autoptr(Secret) plain = NULL;
    const GOptionEntry entries[] = {
        { "from", 0, 0, G_OPTION_ARG_STRING, &o.from,
          "Where the flow of mcfec protect or mcfecenc comes in; with no HOST, on every address",
          "HOST:PORT" },
        { "to", 0, 0, G_OPTION_ARG_STRING, &o.to,
          "Where it goes; a session's flows take every second port up, and RTCP those between",
          "HOST:PORT" },
        { "sdp", 0, 0, G_OPTION_ARG_FILENAME, &plain_path,
          "Where to write the SDP of the repaired session, for any player", "FILE" },
        { 0 },
    };
    OptionUse shared[OPTION_IDS] = { 0 };

    relay_options_init(&o, shared);
    if (!cli_parse(&argc, &argv, "[SESSION.sdp [REPAIR.sdp]]",
                   "Recovers lost packets, and sends them on in order and without FEC.", entries,
                   shared, 2, error))
        return FALSE;
    gst_init(NULL, NULL);

    char *paths[] = { argc > 1 ? argv[1] : NULL, argc > 2 ? argv[2] : NULL, NULL };
    if (!check_form(&o, paths, plain_path, error) || !relay_options_check(&o, error))
        return FALSE;

    g_autoptr(Setup) setup = relay_setup_new(&o);
    if (o.from)
        repair_routes_add_inband(setup, &o.to_address);
    else if (!(plain = add_session(setup, paths, &o.to_address, error)))
        return FALSE;

    g_autoptr(Instance) instance = relay_open(g_steal_pointer(&setup), &o, error);
    return instance && (!plain_path || output_file_write_sdp(plain_path, plain, error)) &&
           relay_run(instance, &o, error);
}
