/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "play/options.h"

#include "common/cli/cli.h"
#include "common/pipeline/launch.h"

void play_options_clear(PlayOptions *o)
{
    char *texts[] = { o->output, o->stats,    o->interface, o->bind_address,
                      o->group,  o->key_path, o->user };

    for (size_t i = 0; i < G_N_ELEMENTS(texts); i++)
        g_free(texts[i]);
}

static gboolean check_not_written(const PlayOptions *o, const char *input, const char *what,
                                  GError **error)
{
    const char *const outputs[][2] = { { "output", o->output }, { "stats", o->stats } };
    g_autofree char *uri = input ? gst_filename_to_uri(input, NULL) : NULL;

    for (gsize i = 0; uri && i < G_N_ELEMENTS(outputs); i++)
        if (outputs[i][1] && launch_is_same_file(uri, outputs[i][1]))
            return cli_misuse(error, "\"%s\" is the %s: name another file with --%s", outputs[i][1],
                              what, outputs[i][0]);
    return TRUE;
}

gboolean play_options_read(PlayOptions *o, int argc, char **argv, GError **error)
{
    const GOptionEntry entries[] = {
        { "output", 0, 0, G_OPTION_ARG_FILENAME, &o->output, "Record to a Matroska file", "FILE" },
        { "timeout", 0, 0, G_OPTION_ARG_DOUBLE, &o->timeout_s,
          "Stop when media has come, and then ceased for this long", "SECONDS" },
        { "bind", 0, 0, G_OPTION_ARG_STRING, &o->bind_address,
          "Listen for unicast on this address (the SDP's if it is local, else all)", "ADDRESS" },
        { "reports", 0, 0, G_OPTION_ARG_NONE, &o->reports,
          "Send RTCP receiver reports even if the SDP does not ask", NULL },
        { "no-fec", 0, 0, G_OPTION_ARG_NONE, &o->shuns_fec,
          "Use no repair, and do not wait for any", NULL },
        { 0 },
    };
    const OptionUse shared[OPTION_IDS] = {
        [OPTION_DURATION] = { .value = &o->seconds, .note = "until Ctrl-C" },
        [OPTION_IFACE] = { .value = &o->interface },
        [OPTION_DSCP] = { .value = &o->dscp, .note = "none; it is for reports" },
        [OPTION_GROUP] = { .value = &o->group },
        [OPTION_KEYS] = { .value = &o->key_path },
        [OPTION_USER] = { .value = &o->user, .note = "only needed if its MKI is short" },
        [OPTION_STATS] = { .value = &o->stats },
    };

    o->dscp = -1;
    if (!cli_parse(&argc, &argv, "FILE.sdp [REPAIR.sdp]",
                   "Shows or records a session, until Ctrl-C.", entries, shared, 2, error))
        return FALSE;
    if (argc < 2)
        return cli_misuse(error, "expected an SDP file");
    gst_init(NULL, NULL);
    o->sdp = argv[1];
    o->repair_sdp = argc > 2 ? argv[2] : NULL;
    return (!o->user || o->key_path || cli_misuse(error, "--user is for --keys")) &&
           cli_check_range("timeout", o->timeout_s, 0, 1e9, error) &&
           cli_check_interface(o->interface, error) && cli_check_group(o->group, error) &&
           check_not_written(o, o->sdp, "SDP", error) &&
           check_not_written(o, o->repair_sdp, "SDP", error) &&
           check_not_written(o, o->key_path, "key file", error) &&
           (!o->output || g_strcmp0(o->output, o->stats) != 0 ||
            cli_misuse(error, "--output and --stats name the same file"));
}
