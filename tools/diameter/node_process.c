/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "diameter/node_process.h"

#include "diameter/node.h"
#include "diameter/node_link.h"

#include <signal.h>
#include <unistd.h>

enum {
    LOOK_MS = 100
};

static struct {
    NodeLink *link;
    GHashTable *requests; /* of peers, by ticket, until the gateway has answered */
    guint last_ticket;
} process;

static void pass_request(struct msg *request, G_GNUC_UNUSED gpointer data)
{
    char *via = NULL;

    fd_msg_source_get(request, &via, NULL);
    g_hash_table_insert(process.requests, GUINT_TO_POINTER(++process.last_ticket), request);
    node_link_send(process.link, &(Frame){ FRAME_REQUEST, process.last_ticket, via, request });
}

static void pass_answer(struct msg *answer, gpointer ticket)
{
    node_link_send(process.link, &(Frame){ FRAME_ANSWER, GPOINTER_TO_UINT(ticket), NULL, answer });
}

static void send_answer(const Frame *frame)
{
    gpointer request = NULL;

    g_hash_table_steal_extended(process.requests, GUINT_TO_POINTER(frame->ticket), NULL, &request);
    if (frame->message)
        fd_msg_answ_associate(frame->message, request);
    else
        fd_msg_free(request);
    node_send_answer(frame->message);
}

static gboolean pass_notice(gpointer text)
{
    node_link_send(process.link, &(Frame){ FRAME_NOTICE, .text = text });
    return G_SOURCE_REMOVE;
}

static gboolean pass_warning(gpointer text)
{
    node_link_send(process.link, &(Frame){ FRAME_WARNING, .text = text });
    return G_SOURCE_REMOVE;
}

/* Both are called from freeDiameter's threads too. */
static void on_print(const char *text)
{
    g_idle_add_full(G_PRIORITY_DEFAULT, pass_notice, g_strdup(text), g_free);
}

static void on_printerr(const char *text)
{
    g_idle_add_full(G_PRIORITY_DEFAULT, pass_warning, g_strdup(text), g_free);
}

static gboolean end_if_failed(G_GNUC_UNUSED gpointer data)
{
    if (node_has_failed())
        _exit(EXIT_FAILURE);
    return G_SOURCE_CONTINUE;
}

static void start(const char *text)
{
    g_autoptr(GError) error = NULL;
    NodeSettings settings;

    node_settings_from_text(&settings, text);
    node_start(&settings, COMMAND_ACTION, pass_request, NULL, &error);
    node_link_send(process.link, &(Frame){ FRAME_STARTED, .text = error ? error->message : NULL });
    if (error)
        _exit(EXIT_FAILURE);
    g_timeout_add(LOOK_MS, end_if_failed, NULL);
}

/* It ends by _exit(), since freeDiameter's threads may still run. */
static void on_frame(const Frame *frame)
{
    if (frame && frame->kind == FRAME_STOP)
        node_stop();
    if (!frame || frame->kind == FRAME_STOP)
        _exit(EXIT_SUCCESS);
    if (frame->kind == FRAME_START)
        start(frame->text);
    else if (frame->kind == FRAME_REQUEST)
        node_ask(frame->message, frame->text, pass_answer, GUINT_TO_POINTER(frame->ticket));
    else if (frame->kind == FRAME_ANSWER)
        send_answer(frame);
    else
        node_link_send(process.link, frame);
}

gboolean node_process_run(void)
{
    /* A terminal or systemd sends these to both processes, and the gateway then says when to stop.
     */
    const int ignored[] = { SIGINT, SIGTERM, SIGHUP, SIGPIPE };

    for (gsize i = 0; i < G_N_ELEMENTS(ignored); i++)
        signal(ignored[i], SIG_IGN);
    process.link = node_link_new(LINK_FD, on_frame);
    process.requests = g_hash_table_new(NULL, NULL);
    g_set_print_handler(on_print);
    g_set_printerr_handler(on_printerr);
    for (;;)
        g_main_context_iteration(NULL, TRUE);
    return TRUE;
}
