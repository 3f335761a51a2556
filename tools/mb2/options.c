/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "mb2/options.h"

#include "common/cli/cli.h"
#include "diameter/mb2c.h"
#include "support/session_files.h"
#include "support/tx_socket.h"
#include <mcfec/session.h>

#define VERBS "allocate, release, activate, change, deactivate, watch or tunnel"

enum {
    QCI_MCVIDEO = 67,
    DEFAULT_TTL = 64,
    MAX_AREAS = 256,
    /* With the rest, within the 64 KiB of a message */
    MAX_FEC_BYTES = 60 << 10,
};

/* Each has the options that it takes, beside those of the connection. */
static const char *const verbs[][2] = {
    [VERB_ALLOCATE] = { "allocate", " count tmgi " },
    [VERB_RELEASE] = { "release", " tmgi all " },
    [VERB_ACTIVATE] = { "activate", " tmgi bitrate qci area fec " },
    [VERB_CHANGE] = { "change", " tmgi flow-id area fec no-fec " },
    [VERB_DEACTIVATE] = { "deactivate", " tmgi flow-id " },
    [VERB_WATCH] = { "watch", " duration " },
    [VERB_TUNNEL] = { "tunnel", " flow source ttl duration " },
};

void mb2_options_clear(Mb2Options *o)
{
    char *texts[] = { o->to,           o->destination_host, o->destination_realm,
                      o->bitrate_text, o->fec_path,         o->source };

    for (gsize i = 0; i < G_N_ELEMENTS(texts); i++)
        g_free(texts[i]);
    g_strfreev(o->tmgis);
    g_strfreev(o->area_texts);
    g_strfreev(o->flows);
    g_clear_pointer(&o->areas, g_byte_array_unref);
    g_clear_pointer(&o->fec, g_bytes_unref);
    node_settings_clear(&o->node);
}

static gboolean read_verb(Mb2Options *o, const char *name, GError **error)
{
    const struct {
        const char *word;
        gboolean is_given;
    } options[] = {
        { " count ", o->count != -1 },
        { " tmgi ", o->tmgis != NULL },
        { " all ", o->all },
        { " bitrate ", o->bitrate_text != NULL },
        { " qci ", o->qci != -1 },
        { " area ", o->area_texts != NULL },
        { " fec ", o->fec_path != NULL },
        { " no-fec ", o->no_fec },
        { " flow-id ", o->flow_id != -1 },
        { " duration ", o->seconds != 0 },
        { " flow ", o->flows != NULL },
        { " source ", o->source != NULL },
        { " ttl ", o->ttl != -1 },
    };

    while (o->verb < G_N_ELEMENTS(verbs) && g_strcmp0(name, verbs[o->verb][0]))
        o->verb++;
    if (o->verb == G_N_ELEMENTS(verbs))
        return cli_misuse(error, "say what to do: " VERBS);
    for (gsize i = 0; i < G_N_ELEMENTS(options); i++)
        if (options[i].is_given && !strstr(verbs[o->verb][1], options[i].word))
            return cli_misuse(error, "--%sis not for %s", options[i].word + 1, name);
    return TRUE;
}

static gboolean read_tmgis(Mb2Options *o, GError **error)
{
    g_auto(GStrv) given = o->tmgis;
    const guint count = g_strv_length(o->tmgis = cli_split_lists(given));

    for (char **tmgi = o->tmgis; *tmgi; tmgi++)
        if (!g_regex_match_simple("^[[:xdigit:]]{12}$", *tmgi, G_REGEX_DOLLAR_ENDONLY, 0))
            return cli_misuse(error, "--tmgi is \"%s\", but must be 12 hex digits", *tmgi);
    if (o->count == -1)
        o->count = !count;
    if (o->verb == VERB_RELEASE && !count == !o->all)
        return cli_misuse(error, "release needs --tmgi or --all");
    if ((o->verb == VERB_CHANGE || o->verb == VERB_DEACTIVATE) && !count)
        return cli_misuse(error, "name the bearer with --tmgi, and --flow-id if that is not 1");
    return count <= (o->verb <= VERB_RELEASE ? MB2C_MAX_ITEMS : 1) ||
           cli_misuse(error, "--tmgi is given too often");
}

static gboolean read_areas(Mb2Options *o, GError **error)
{
    g_auto(GStrv) codes = cli_split_lists(
        o->area_texts || o->verb != VERB_ACTIVATE ? o->area_texts : (char *[]){ "1", NULL });
    const guint count = g_strv_length(codes);

    if (!count)
        return TRUE;
    o->areas = g_byte_array_append(g_byte_array_new(), &(guint8){ (guint8)(count - 1) }, 1);
    for (char **text = codes; *text; text++) {
        guint64 code;

        if (count > MAX_AREAS ||
            !g_ascii_string_to_unsigned(*text, 10, 0, G_MAXUINT16, &code, NULL))
            return cli_misuse(error, "--area takes up to %d codes from 0 to 65535", MAX_AREAS);
        g_byte_array_append(o->areas, (guint8[]){ (guint8)(code >> 8), (guint8)code }, 2);
    }
    return TRUE;
}

/* The gateway needs no key, so it is sent none. */
static gboolean read_fec(Mb2Options *o, GError **error)
{
    g_autofree char *text = o->fec_path ? session_read_sdp(o->fec_path, NULL, error) : NULL;

    if (o->no_fec)
        o->fec = g_bytes_new_static("", 0);
    if (!text)
        return !o->fec_path;
    if (o->no_fec)
        return cli_misuse(error, "give one of --fec and --no-fec");

    g_autofree char *keyless = mcfec_sdp_redact_keys(g_strstrip(text));
    GString *sdp = g_string_append_c(g_string_new(keyless), '\n');
    g_string_replace(sdp, "\n", "\r\n", 0);
    o->fec = g_string_free_to_bytes(sdp);
    return (*text && g_bytes_get_size(o->fec) <= MAX_FEC_BYTES) ||
           cli_fail(error, "%s: expected an SDP of up to %d KiB", o->fec_path, MAX_FEC_BYTES >> 10);
}

static gboolean read_bearer(Mb2Options *o, GError **error)
{
    o->qci = o->qci == -1 ? QCI_MCVIDEO : o->qci;
    o->flow_id = o->flow_id == -1 ? 1 : o->flow_id;
    if (o->verb == VERB_ACTIVATE && !o->bitrate_text)
        return cli_misuse(error, "activate needs --bitrate, which media and repair share");
    if (o->verb == VERB_CHANGE && !o->area_texts && !o->fec_path && !o->no_fec)
        return cli_misuse(error, "change needs --area, --fec or --no-fec");
    return (!o->bitrate_text ||
            cli_read_bitrate("bitrate", o->bitrate_text, 1, G_MAXUINT32, &o->bitrate, error)) &&
           cli_check_range("qci", o->qci, 1, 255, error) &&
           cli_check_range("flow-id", o->flow_id, 0, G_MAXUINT16, error) &&
           cli_check_range("count", o->count, 0, G_MAXINT, error) && read_areas(o, error) &&
           read_fec(o, error);
}

static gboolean read_connection(Mb2Options *o, GError **error)
{
    o->node.connects = TRUE;
    if (o->node.certificate_file && !o->node.ca_file)
        return cli_misuse(error, "--tls-cert needs --tls-ca");
    if (!node_settings_complete(&o->node, "to", o->to ? o->to : "localhost", error))
        return FALSE;
    if (g_strv_length(o->node.peers) != 1)
        return cli_misuse(error, "--peer takes one name");

    const char *domain = strchr(o->destination_host ? o->destination_host : o->node.peers[0], '.');
    if (!o->destination_realm)
        o->destination_realm = g_strdup(domain ? domain + 1 : o->node.realm);
    return node_settings_check_name("destination-realm", o->destination_realm, error) &&
           (!o->destination_host ||
            node_settings_check_name("destination-host", o->destination_host, error));
}

gboolean mb2_options_parse(Mb2Options *o, int argc, char **argv, GError **error)
{
    const GOptionEntry entries[] = {
        { "to", 0, 0, G_OPTION_ARG_STRING, &o->to,
          "The gateway or a relay (127.0.0.1:3868); for tunnel, the bearer's send_to",
          "HOST:PORT" },
        { "peer", 0, 0, G_OPTION_ARG_STRING_ARRAY, &o->node.peers,
          "Its name (" DEFAULT_GATEWAY_HOST ")", "NAME" },
        { "origin-host", 0, 0, G_OPTION_ARG_STRING, &o->node.host,
          "This server's name (" DEFAULT_SERVER_HOST ")", "NAME" },
        { "origin-realm", 0, 0, G_OPTION_ARG_STRING, &o->node.realm,
          "Its realm (that name's domain)", "NAME" },
        { "destination-host", 0, 0, G_OPTION_ARG_STRING, &o->destination_host,
          "Through a relay: the gateway's name", "NAME" },
        { "destination-realm", 0, 0, G_OPTION_ARG_STRING, &o->destination_realm,
          "The gateway's realm (the domain of that, or of --peer)", "NAME" },
        { "tls-cert", 0, 0, G_OPTION_ARG_FILENAME, &o->node.certificate_file,
          "A PEM certificate for this server's name", "FILE" },
        { "tls-key", 0, 0, G_OPTION_ARG_FILENAME, &o->node.key_file, "Its key, if not in that file",
          "FILE" },
        { "tls-ca", 0, 0, G_OPTION_ARG_FILENAME, &o->node.ca_file,
          "Use TLS, with a peer that this has signed", "FILE" },
        { "tmgi", 0, 0, G_OPTION_ARG_STRING_ARRAY, &o->tmgis,
          "The bearer's; or for allocate, those to refresh", "HEX" },
        { "count", 0, 0, G_OPTION_ARG_INT, &o->count, "allocate: new TMGIs (1, or 0 with --tmgi)",
          "N" },
        { "all", 0, 0, G_OPTION_ARG_NONE, &o->all, "release: all of this server's TMGIs", NULL },
        { "bitrate", 0, 0, G_OPTION_ARG_STRING, &o->bitrate_text,
          "activate: the guaranteed bit rate, such as 2M", "BIT/S" },
        { "qci", 0, 0, G_OPTION_ARG_INT, &o->qci,
          "activate: the QoS class (67, MCVideo's; MCPTT has 65)", "N" },
        { "area", 0, 0, G_OPTION_ARG_STRING_ARRAY, &o->area_texts,
          "activate, change: service areas (1)", "CODE,..." },
        { "fec", 0, 0, G_OPTION_ARG_FILENAME, &o->fec_path,
          "activate, change: add the FEC that this SDP describes", "FILE" },
        { "no-fec", 0, 0, G_OPTION_ARG_NONE, &o->no_fec, "change: end FEC, and let the flows go on",
          NULL },
        { "flow-id", 0, 0, G_OPTION_ARG_INT, &o->flow_id,
          "change, deactivate: which bearer of the TMGI (1)", "N" },
        { "flow", 0, 0, G_OPTION_ARG_STRING_ARRAY, &o->flows,
          "tunnel: wrap what comes to a loopback port, for this destination", "PORT=ADDRESS:PORT" },
        { "source", 0, 0, G_OPTION_ARG_STRING, &o->source,
          "tunnel: the wrapped packets' source (this host's address)", "ADDRESS" },
        { "ttl", 0, 0, G_OPTION_ARG_INT, &o->ttl, "tunnel: their TTL (64)", "N" },
        { "dscp", 0, 0, G_OPTION_ARG_INT, &o->dscp,
          "tunnel: their DSCP, and the tunnel's (that of what comes in)", "N" },
        { "duration", 0, 0, G_OPTION_ARG_DOUBLE, &o->seconds, "watch, tunnel: stop after this long",
          "SECONDS" },
        { 0 },
    };

    o->count = o->flow_id = o->qci = o->ttl = o->dscp = -1;
    if (!cli_parse(&argc, &argv, "ACTION",
                   "Acts as an MC server over MB2. The action is " VERBS ".", entries, NULL, 1,
                   error) ||
        !read_verb(o, argc > 1 ? argv[1] : NULL, error) ||
        !cli_check_range("duration", o->seconds, 0, 1e6, error))
        return FALSE;
    if (o->verb != VERB_TUNNEL)
        return read_tmgis(o, error) && read_bearer(o, error) && read_connection(o, error);
    o->ttl = o->ttl == -1 ? DEFAULT_TTL : o->ttl;
    return ((o->to && o->flows) || cli_misuse(error, "tunnel needs --to and --flow")) &&
           cli_check_range("ttl", o->ttl, 1, 255, error) &&
           (o->dscp == -1 || cli_check_range("dscp", o->dscp, 0, MAX_DSCP, error));
}
