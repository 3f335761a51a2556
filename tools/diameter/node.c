/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "diameter/node.h"

#include "common/cli/cli.h"
#include "diameter/peers.h"

#include <stdatomic.h>
#include <sys/mman.h>
#include <unistd.h>

enum {
    MOST_WAITING_REQUESTS = 1024,
    RETRY_MS = 10,
    ANSWER_S = 10,
    GOODBYE_MS = 1000,
};

/* Never freed, since freeDiameter's threads may outlast the wait for them. */
static struct {
    NodeSettings settings;
    RequestTaker *taker;
    gpointer data;
    gboolean is_running;
    GQueue queue; /* of requests */
    guint retry;
    _Atomic guint waiting;
    _Atomic gboolean has_failed, has_stopped;
    _Atomic(char *) first_error;
} node;

const NodeSettings *node_settings(void)
{
    return &node.settings;
}

/* Its log quotes whole messages, and so the keys in their SDP. Only why it cannot start is shown.
 */
G_GNUC_PRINTF(2, 0) static void keep_first_error(int level, const char *format, va_list args)
{
    if (level >= FD_LOG_FATAL)
        node.has_failed = TRUE;
    if (level < FD_LOG_ERROR || node.first_error)
        return;

    char *text = g_strdup_vprintf(format, args), *none = NULL;
    if (!atomic_compare_exchange_strong(&node.first_error, &none, text))
        g_free(text);
}

gboolean node_has_failed(void)
{
    return node.has_failed;
}

void node_send_answer(struct msg *answer)
{
    node.waiting--;
    if (answer && fd_msg_send(&answer, NULL, NULL) != 0)
        fd_msg_free(answer);
}

static void on_received(G_GNUC_UNUSED enum fd_hook_type type, struct msg *message,
                        G_GNUC_UNUSED struct peer_hdr *peer, G_GNUC_UNUSED void *other,
                        G_GNUC_UNUSED struct fd_hook_permsgdata *own, G_GNUC_UNUSED void *data)
{
    message_make_safe(message);
}

/* After a broken connection a peer is on trial for a moment (RFC 3539 clause 3.4.1). freeDiameter
 * takes its requests meanwhile but would drop their answers, so they wait, in order. */
static gboolean serve_queue(G_GNUC_UNUSED gpointer data)
{
    g_autoptr(GHashTable) held = g_hash_table_new(g_str_hash, g_str_equal);

    node.retry = 0;
    for (GList *link = node.queue.head, *after; link; link = after) {
        struct msg *request = link->data;
        char *via = NULL;

        after = link->next;
        fd_msg_source_get(request, &via, NULL);

        const Standing standing =
            g_hash_table_contains(held, via) ? PEER_IS_ON_TRIAL : peers_standing(via);
        if (standing == PEER_IS_ON_TRIAL) {
            peers_cut_if_suspect(via);
            g_hash_table_add(held, via);
            continue;
        }
        g_queue_delete_link(&node.queue, link);
        if (standing == PEER_IS_OPEN) {
            node.taker(request, node.data);
        } else {
            node.waiting--;
            fd_msg_free(request);
        }
    }
    if (node.queue.length)
        node.retry = g_timeout_add(RETRY_MS, serve_queue, NULL);
    return G_SOURCE_REMOVE;
}

static gboolean enqueue(gpointer request)
{
    g_queue_push_tail(&node.queue, request);
    g_clear_handle_id(&node.retry, g_source_remove);
    return serve_queue(NULL);
}

static int on_request(struct msg **request, G_GNUC_UNUSED struct avp *avp,
                      G_GNUC_UNUSED struct session *session, G_GNUC_UNUSED void *data,
                      enum disp_action *action)
{
    if (node.waiting < MOST_WAITING_REQUESTS) {
        node.waiting++;
        g_idle_add_full(G_PRIORITY_DEFAULT, enqueue, g_steal_pointer(request), NULL);
        return 0;
    }
    *action = DISP_ACT_SEND;

    const int fault = fd_msg_new_answer_from_req(fd_g_config->cnf_dict, request, MSGFL_ANSW_ERROR);
    return fault ? fault : fd_msg_rescode_set(*request, "DIAMETER_TOO_BUSY", NULL, NULL, 1);
}

typedef struct Question {
    char *via;
    AnswerHandler *handler; /* until it has been called */
    gpointer data;
    guint timer;
    struct msg *answer;
} Question;

/* freeDiameter drops some malformed answers with no word to whoever asked. */
static gboolean give_up(gpointer question)
{
    Question *q = question;

    q->timer = 0;
    q->handler(NULL, q->data);
    q->handler = NULL;
    return G_SOURCE_REMOVE;
}

static gboolean deliver_answer(gpointer question)
{
    Question *q = question;

    g_clear_handle_id(&q->timer, g_source_remove);
    if (q->handler)
        q->handler(q->answer, q->data);
    if (q->answer)
        fd_msg_free(q->answer);
    g_free(q->via);
    g_free(q);
    return G_SOURCE_REMOVE;
}

static void on_answer(void *question, struct msg **answer)
{
    ((Question *)question)->answer = g_steal_pointer(answer);
    g_idle_add(deliver_answer, question);
}

static void on_silence(void *question, G_GNUC_UNUSED DiamId_t peer, G_GNUC_UNUSED size_t length,
                       G_GNUC_UNUSED struct msg **request)
{
    g_idle_add(deliver_answer, question);
}

/* Left alone, freeDiameter would hand a request to any peer of the same realm. */
static int choose_route(G_GNUC_UNUSED void *data, struct msg **request, struct fd_list *candidates)
{
    Question *q = NULL;

    fd_msg_anscb_get(*request, NULL, NULL, (void **)&q);
    for (struct fd_list *link = candidates->next; q && link != candidates; link = link->next) {
        struct rtd_candidate *c = (struct rtd_candidate *)link;

        c->score += !g_ascii_strcasecmp(c->diamid, q->via)                ? FD_SCORE_REDIR_SESSION
                    : node_settings_name_relay(&node.settings, c->diamid) ? FD_SCORE_DEFAULT
                                                                          : FD_SCORE_NO_DELIVERY;
    }
    return 0;
}

void node_ask(struct msg *request, const char *via, AnswerHandler *handler, gpointer data)
{
    const struct timespec deadline = { .tv_sec = g_get_real_time() / G_USEC_PER_SEC + ANSWER_S };
    Question *q = g_new(Question, 1);

    *q = (Question){ g_strdup(via), handler, data, g_timeout_add_seconds(ANSWER_S + 2, give_up, q),
                     NULL };
    if (fd_msg_send_timeout(&request, on_answer, q, on_silence, &deadline) == 0)
        return;
    fd_msg_free(request);
    g_idle_add(deliver_answer, q);
}

static gboolean check_file(const char *path, GError **error)
{
    if (strpbrk(path, "\"\n"))
        return cli_misuse(error, "%s: freeDiameter cannot open a file with a quote in its name",
                          path);
    return access(path, R_OK) == 0 || cli_fail(error, "%s: %s", path, g_strerror(errno));
}

static char *write_configuration(const NodeSettings *s, GError **error)
{
    const char *key_file = s->key_file ? s->key_file : s->certificate_file;
    const guint port =
        s->connects ? 0 : g_inet_socket_address_get_port(G_INET_SOCKET_ADDRESS(s->address));
    g_autoptr(GString) text =
        g_string_new("No_SCTP; NoRelay; AppServThreads = 1; ThreadsPerServer = 64;\n");

    g_string_append_printf(
        text, "Identity = \"%s\"; Realm = \"%s\"; Port = %u; SecPort = %u; %s;\n", s->host,
        s->realm, s->ca_file ? 0 : port, s->ca_file ? port : 0,
        g_socket_address_get_family(s->address) == G_SOCKET_FAMILY_IPV4 ? "No_IPv6" : "No_IP");
    if (s->ca_file && !(check_file(s->certificate_file, error) && check_file(key_file, error) &&
                        check_file(s->ca_file, error)))
        return NULL;
    if (s->ca_file)
        g_string_append_printf(
            text,
            "TLS_Cred = \"%s\", \"%s\"; TLS_CA = \"%s\";\n"
            "TLS_Prio = \"NORMAL:-VERS-ALL:+VERS-TLS1.3:+VERS-TLS1.2:-DHE-RSA:-DHE-DSS\";\n",
            s->certificate_file, key_file, s->ca_file);
    return g_string_free(g_steal_pointer(&text), FALSE);
}

static gboolean fail_with_its_reason(GError **error, const char *what)
{
    return cli_fail(error, "%s: %s", what,
                    node.first_error ? node.first_error : "freeDiameter gives no reason");
}

/* freeDiameter is configured only by a file, whose name it keeps. */
static gboolean configure(GError **error)
{
    static char path[32];
    g_autofree char *text = write_configuration(&node.settings, error);

    if (!text)
        return FALSE;

    const int fd = memfd_create("diameter", MFD_CLOEXEC);
    if (fd < 0)
        return cli_fail(error, "cannot configure Diameter: %s", g_strerror(errno));
    g_snprintf(path, sizeof(path), "/proc/self/fd/%d", fd);

    const gboolean ok =
        write(fd, text, strlen(text)) == (gssize)strlen(text) && fd_core_parseconf(path) == 0;
    close(fd);
    return ok || fail_with_its_reason(
                     error, node.settings.ca_file
                                ? "--tls-cert must be for --origin-host, and signed by --tls-ca"
                                : "cannot configure Diameter");
}

gboolean node_start(NodeSettings *settings, Command command, RequestTaker *taker, gpointer data,
                    GError **error)
{
    node.settings = *settings;
    *settings = (NodeSettings){ 0 };
    node.taker = taker;
    node.data = data;
    fd_log_handler_register(keep_first_error);
    if (fd_core_initialize() != 0)
        return fail_with_its_reason(error, "cannot start Diameter");
    if (!configure(error) || !peers_prepare(&node.settings, error))
        return FALSE;

    static struct fd_hook_hdl *hook;
    struct disp_when when = { .app = avps_define() };
    when.command = avps_request_model(command);
    if (fd_disp_register(on_request, DISP_HOW_CC, &when, NULL, NULL) != 0 ||
        fd_hook_register(HOOK_MASK(HOOK_MESSAGE_RECEIVED), on_received, NULL, NULL, &hook) != 0 ||
        fd_rt_out_register(choose_route, NULL, 0, NULL) != 0 || fd_core_start() != 0)
        return fail_with_its_reason(error, "cannot listen for Diameter");
    node.is_running = TRUE;
    return peers_await(error);
}

static gpointer await_goodbyes(G_GNUC_UNUSED gpointer data)
{
    fd_core_wait_shutdown_complete();
    node.has_stopped = TRUE;
    return NULL;
}

/* freeDiameter would wait 16 s for a peer that does not answer its goodbye. */
void node_stop(void)
{
    if (!node.is_running)
        return;
    node.is_running = FALSE;
    fd_core_shutdown();

    GThread *thread = g_thread_new("goodbyes", await_goodbyes, NULL);
    for (int ms = 0; ms < GOODBYE_MS && !node.has_stopped; ms += 10)
        g_usleep(10000);
    if (node.has_stopped)
        g_thread_join(thread);
    else
        g_thread_unref(thread);
}
