/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* mcfec mb2: an MC server's side of MB2 (3GPP TS 29.468), for operators and tests. */
#include "commands.h"
#include "common/cli/cli.h"
#include "diameter/node.h"
#include "diameter/peers.h"
#include "mb2/report.h"
#include "mb2/tunnel.h"

#include <glib-unix.h>

enum {
    PRIORITY_LEVEL = 5,
    LOOK_MS = 200,
};

typedef struct Client {
    GMainLoop *loop;
    GError *error;
    gboolean is_watching;
} Client;

static void add_bearer(struct msg *request, const Mb2Options *o)
{
    struct avp *bearer = avp_add_group(request, AVP_BEARER_REQUEST);

    avp_add_number(bearer, AVP_INDICATION,
                   o->verb == VERB_ACTIVATE ? INDICATION_START
                   : o->verb == VERB_CHANGE ? INDICATION_UPDATE
                                            : INDICATION_STOP);
    if (*o->tmgis)
        avp_add_tmgi(bearer, *o->tmgis);
    if (o->verb != VERB_ACTIVATE)
        avp_add_flow_id(bearer, o->flow_id);
    /* A change must have QoS or an area, and of QoS it may have only the priority. */
    if (o->verb != VERB_DEACTIVATE) {
        struct avp *qos = avp_add_group(bearer, AVP_QOS);

        if (o->verb == VERB_ACTIVATE) {
            avp_add_number(qos, AVP_QCI, o->qci);
            avp_add_number(qos, AVP_MAX_BITRATE, (guint32)o->bitrate);
            avp_add_number(qos, AVP_GUARANTEED_BITRATE, (guint32)o->bitrate);
        }
        avp_add_number(avp_add_group(qos, AVP_RETENTION), AVP_PRIORITY_LEVEL, PRIORITY_LEVEL);
    }
    if (o->areas)
        avp_add_octets(bearer, AVP_SERVICE_AREA, o->areas->data, o->areas->len);
    if (o->fec)
        avp_add_octets(bearer, AVP_FEC_REQUEST, o->no_fec ? "" : g_bytes_get_data(o->fec, NULL),
                       g_bytes_get_size(o->fec));
}

static struct msg *request_of(const Mb2Options *o)
{
    struct msg *request = message_new_request(node_settings(), COMMAND_ACTION, o->destination_host,
                                              o->destination_realm);

    /* It is gone again before any heartbeat could be answered. */
    avp_add_features(request, OUR_FEATURES & ~FEATURE_HEARTBEAT);
    if (o->verb != VERB_ALLOCATE && o->verb != VERB_RELEASE) {
        add_bearer(request, o);
        return request;
    }

    struct avp *group = avp_add_group(request, o->verb == VERB_ALLOCATE ? AVP_ALLOCATION_REQUEST
                                                                        : AVP_DEALLOCATION_REQUEST);
    if (o->verb == VERB_ALLOCATE)
        avp_add_number(group, AVP_TMGI_NUMBER, o->count);
    for (char **tmgi = o->tmgis; *tmgi; tmgi++)
        avp_add_tmgi(group, *tmgi);
    return request;
}

static gboolean stop(gpointer client)
{
    g_main_loop_quit(((Client *)client)->loop);
    return G_SOURCE_CONTINUE;
}

static void on_answer(struct msg *answer, gpointer client)
{
    Client *c = client;

    if (answer)
        report_answer(answer, &c->error);
    else
        cli_fail(&c->error, "no answer has come");
    stop(c);
}

/* One may come during any action, whose own line it must not be taken for. */
static void on_notification(struct msg *request, G_GNUC_UNUSED struct msg *answer, gpointer client)
{
    Client *c = client;

    if (!c->is_watching)
        report_notification_aside(request);
    else if (!c->error && !report_notification(request, &c->error))
        stop(c);
}

static void take_notification(struct msg *request, gpointer client)
{
    node_send_answer(message_answer(node_settings(), request, on_notification, client));
}

static gboolean check_connection(gpointer client)
{
    Client *c = client;

    if (!c->error && !peers_are_connected() && !cli_fail(&c->error, "the connection has ended"))
        stop(c);
    return G_SOURCE_CONTINUE;
}

static void run_until_stopped(Client *c, double seconds)
{
    g_unix_signal_add(SIGTERM, stop, c);
    g_unix_signal_add(SIGINT, stop, c);
    if (seconds)
        g_timeout_add((guint)(seconds * 1000), stop, c);
    g_main_loop_run(c->loop);
}

static void talk(Client *c, Mb2Options *o)
{
    if (node_start(&o->node, COMMAND_NOTIFICATION, take_notification, c, &c->error)) {
        g_timeout_add(LOOK_MS, check_connection, c);
        if (c->is_watching) {
            cli_note("Waiting for notifications.");
            run_until_stopped(c, o->seconds);
        } else {
            node_ask(request_of(o), node_settings()->peers[0], on_answer, c);
            g_main_loop_run(c->loop);
        }
    }
    node_stop();
}

gboolean mb2_command(int argc, char **argv, GError **error)
{
    g_auto(Mb2Options) o = { 0 };

    if (!mb2_options_parse(&o, argc, argv, error))
        return FALSE;

    g_autoptr(GMainLoop) loop = g_main_loop_new(NULL, FALSE);
    Client c = { .loop = loop, .is_watching = o.verb == VERB_WATCH };
    g_autoptr(Tunnel) tunnel = o.verb == VERB_TUNNEL ? tunnel_new(&o, &c.error) : NULL;
    if (tunnel) {
        cli_note("Tunnelling to %s.", o.to);
        run_until_stopped(&c, o.seconds);
    } else if (o.verb != VERB_TUNNEL) {
        talk(&c, &o);
    }
    if (c.error)
        g_propagate_error(error, c.error);
    return !c.error;
}
