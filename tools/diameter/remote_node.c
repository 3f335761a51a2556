/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "diameter/remote_node.h"

#include "common/cli/cli.h"
#include "diameter/node_link.h"
#include "diameter/node_process.h"

#include <signal.h>
#include <sys/prctl.h>
#include <sys/socket.h>
#include <sys/wait.h>

enum {
    TICK_MS = 250,
    MOST_SILENT_TICKS = 5000 / TICK_MS,
    START_MS = 20000,
    GOODBYE_MS = 1500,
};

typedef struct Question {
    AnswerHandler *handler;
    gpointer data;
} Question;

static struct {
    NodeSettings settings;
    char *text; /* of those */
    RequestHandler *handler;
    NodeStateFunc *on_state;
    GHashTable *questions; /* by ticket */
    guint last_ticket, timer;

    /* Of the present process */
    NodeLink *link; /* or NULL if there is none */
    GPid pid;
    gboolean is_up, is_stopping;
    guint silent_ticks;
    char *fault; /* why the latest did not start */
} remote;

static void give_up_questions(void)
{
    g_autoptr(GHashTable) questions = remote.questions;
    GHashTableIter each;
    Question *q;

    remote.questions = g_hash_table_new_full(NULL, NULL, NULL, g_free);
    g_hash_table_iter_init(&each, questions);
    while (g_hash_table_iter_next(&each, NULL, (gpointer *)&q))
        q->handler(NULL, q->data);
}

static void end_process(void)
{
    if (!remote.link)
        return;
    g_clear_pointer(&remote.link, node_link_free);
    kill(remote.pid, SIGKILL);
    waitpid(remote.pid, NULL, 0);
    if (remote.is_up && !remote.is_stopping)
        g_printerr("warning: the Diameter node has failed, and is started again\n");
    remote.is_up = FALSE;
    remote.on_state(FALSE);
}

static void answer(const Frame *frame)
{
    struct msg *answer = NULL;

    if (frame->message) {
        fd_msg_source_set(frame->message, (char *)frame->text, strlen(frame->text));
        answer = message_answer(&remote.settings, frame->message, remote.handler, NULL);
    }
    node_link_send(remote.link, &(Frame){ FRAME_ANSWER, frame->ticket, NULL, answer });
    if (answer)
        fd_msg_free(answer);
}

static void take_answer(const Frame *frame)
{
    g_autofree Question *q = NULL;

    if (g_hash_table_steal_extended(remote.questions, GUINT_TO_POINTER(frame->ticket), NULL,
                                    (gpointer *)&q))
        q->handler(frame->message, q->data);
    if (frame->message)
        fd_msg_free(frame->message);
}

static void note_start(const char *fault)
{
    if (*fault && remote.timer && g_strcmp0(fault, remote.fault))
        g_printerr("warning: %s\n", fault);
    g_free(remote.fault);
    remote.fault = *fault ? g_strdup(fault) : NULL;
    remote.is_up = !*fault;
    remote.on_state(remote.is_up);
}

static void on_frame(const Frame *frame)
{
    remote.silent_ticks = 0;
    if (!frame)
        end_process();
    else if (frame->kind == FRAME_STARTED)
        note_start(frame->text);
    else if (frame->kind == FRAME_NOTICE)
        g_print("%s", frame->text);
    else if (frame->kind == FRAME_WARNING)
        g_printerr("%s", frame->text);
    else if (frame->kind == FRAME_REQUEST)
        answer(frame);
    else if (frame->kind == FRAME_ANSWER)
        take_answer(frame);
}

static void die_with_gateway(G_GNUC_UNUSED gpointer data)
{
    prctl(PR_SET_PDEATHSIG, SIGKILL);
}

/* /proc/self/exe is this very program, even after an upgrade has replaced its file. */
static gboolean start_process(GError **error)
{
    const char *argv[] = { "/proc/self/exe", "mcfec", "gateway", NODE_PROCESS_ARGUMENT, NULL };
    int ends[2];

    if (socketpair(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC, 0, ends) != 0)
        return cli_fail(error, "cannot start Diameter: %s", g_strerror(errno));

    const gboolean ok = g_spawn_async_with_pipes_and_fds(
        NULL, argv, NULL,
        G_SPAWN_FILE_AND_ARGV_ZERO | G_SPAWN_DO_NOT_REAP_CHILD | G_SPAWN_STDOUT_TO_DEV_NULL,
        die_with_gateway, NULL, -1, -1, -1, &ends[1], &(int){ LINK_FD }, 1, &remote.pid, NULL, NULL,
        NULL, error);
    close(ends[1]);
    if (!ok) {
        close(ends[0]);
        return FALSE;
    }
    remote.link = node_link_new(ends[0], on_frame);
    remote.silent_ticks = 0;
    remote.is_stopping = FALSE;
    node_link_send(remote.link, &(Frame){ FRAME_START, .text = remote.text });
    return TRUE;
}

static gboolean on_tick(G_GNUC_UNUSED gpointer data)
{
    if (remote.link && ++remote.silent_ticks > MOST_SILENT_TICKS)
        end_process();
    if (remote.link) {
        node_link_send(remote.link, &(Frame){ .kind = FRAME_PING });
    } else {
        give_up_questions();
        start_process(NULL);
    }
    return G_SOURCE_CONTINUE;
}

static void ask_to_stop(void)
{
    remote.is_stopping = TRUE;
    if (remote.link)
        node_link_send(remote.link, &(Frame){ .kind = FRAME_STOP });
}

void remote_node_reload(const NodeSettings *settings)
{
    g_autofree char *text = node_settings_to_text(settings);

    if (!g_strcmp0(text, remote.text))
        return;
    node_settings_clear(&remote.settings);
    node_settings_from_text(&remote.settings, text);
    g_free(remote.text);
    remote.text = g_steal_pointer(&text);
    ask_to_stop();
}

/* freeDiameter's log quotes whole messages, and so the keys in their SDP. */
static void log_nothing(G_GNUC_UNUSED int level, G_GNUC_UNUSED const char *format,
                        G_GNUC_UNUSED va_list args)
{
}

gboolean remote_node_start(const NodeSettings *settings, RequestHandler *handler,
                           NodeStateFunc *on_state, GError **error)
{
    remote.handler = handler;
    remote.on_state = on_state;
    remote.questions = g_hash_table_new_full(NULL, NULL, NULL, g_free);
    remote_node_reload(settings);
    fd_log_handler_register(log_nothing);
    if (fd_core_initialize() != 0)
        return cli_fail(error, "cannot start Diameter");
    avps_define();
    if (!start_process(error))
        return FALSE;
    node_link_await(remote.link, START_MS);
    if (!remote.is_up)
        return cli_fail(error, "%s", remote.fault ? remote.fault : "cannot start Diameter");
    remote.timer = g_timeout_add(TICK_MS, on_tick, NULL);
    return TRUE;
}

void remote_node_stop(void)
{
    const gint64 until_us = g_get_monotonic_time() + GOODBYE_MS * G_TIME_SPAN_MILLISECOND;

    g_clear_handle_id(&remote.timer, g_source_remove);
    ask_to_stop();
    while (remote.link && g_get_monotonic_time() < until_us)
        node_link_await(remote.link, TICK_MS);
    end_process();
    give_up_questions();
}

const NodeSettings *remote_node_settings(void)
{
    return &remote.settings;
}

/* With no node, the next tick gives it up. */
void remote_node_ask(struct msg *request, const char *via, AnswerHandler *handler, gpointer data)
{
    g_hash_table_insert(remote.questions, GUINT_TO_POINTER(++remote.last_ticket),
                        g_memdup2(&(Question){ handler, data }, sizeof(Question)));
    if (remote.link)
        node_link_send(remote.link, &(Frame){ FRAME_REQUEST, remote.last_ticket, via, request });
    fd_msg_free(request);
}
