/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "diameter/node.h"

#include "common/cli/cli.h"
#include "diameter/answers.h"
#include "diameter/peers.h"

#include <stdatomic.h>
#include <sys/mman.h>
#include <unistd.h>

enum {
    NO_STATE_MAINTAINED = 1,
    MOST_WAITING_REQUESTS = 1024,
    RETRY_MS = 10,
    ANSWER_S = 10,
    GOODBYE_MS = 1000,
};

/* Never freed, since freeDiameter's threads may outlast the wait for them. */
static struct {
    NodeSettings settings;
    RequestHandler *handler;
    gpointer data;
    gboolean is_running;
    GQueue queue; /* of requests */
    guint retry;
    _Atomic guint waiting;
    _Atomic gboolean has_stopped;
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
    if (level < FD_LOG_ERROR || node.first_error)
        return;

    char *text = g_strdup_vprintf(format, args), *none = NULL;
    if (!atomic_compare_exchange_strong(&node.first_error, &none, text))
        g_free(text);
}

static void add_common(struct msg *message)
{
    avp_add_number(message, AVP_AUTH_APPLICATION_ID, MB2C_APPLICATION);
    avp_add_number(message, AVP_AUTH_SESSION_STATE, NO_STATE_MAINTAINED);
    avp_add_text(message, AVP_ORIGIN_HOST, node.settings.host);
    avp_add_text(message, AVP_ORIGIN_REALM, node.settings.realm);
}

static void answer_request(struct msg *request)
{
    struct msg *answer = request;

    if (fd_msg_new_answer_from_req(fd_g_config->cnf_dict, &answer, 0) != 0)
        g_error("out of memory");
    if (!answers_recall(request, &answer)) {
        const gsize opening_bytes = answers_measure(answer);

        add_common(answer);
        avp_add_number(answer, AVP_RESULT_CODE, ER_DIAMETER_SUCCESS);
        node.handler(request, answer, node.data);
        answers_keep(request, answer, opening_bytes);
    }
    if (fd_msg_send(&answer, NULL, NULL) != 0)
        fd_msg_free(answer);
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
            g_hash_table_add(held, via);
            continue;
        }
        g_queue_delete_link(&node.queue, link);
        node.waiting--;
        if (standing == PEER_IS_OPEN)
            answer_request(request);
        else
            fd_msg_free(request);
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
    AnswerHandler *handler;
    gpointer data;
    struct msg *answer;
} Question;

static gboolean deliver_answer(gpointer question)
{
    Question *q = question;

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

struct msg *node_new_request(Command command, const char *host, const char *realm)
{
    g_autofree char *session =
        g_strdup_printf("%s;%u;%u", node.settings.host, (guint)(g_get_real_time() / G_USEC_PER_SEC),
                        g_random_int());
    struct msg *request = NULL;

    if (fd_msg_new(avps_request_model(command), MSGFL_ALLOC_ETEID, &request) != 0)
        g_error("out of memory");
    avp_add_text(request, AVP_SESSION_ID, session);
    add_common(request);
    avp_add_text(request, AVP_DESTINATION_REALM, realm);
    if (host)
        avp_add_text(request, AVP_DESTINATION_HOST, host);
    return request;
}

void node_ask(struct msg *request, const char *via, AnswerHandler *handler, gpointer data)
{
    const struct timespec deadline = { .tv_sec = g_get_real_time() / G_USEC_PER_SEC + ANSWER_S };
    Question *q = g_new(Question, 1);

    *q = (Question){ g_strdup(via), handler, data, NULL };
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
    g_autoptr(GString) text = g_string_new("No_SCTP; NoRelay; AppServThreads = 1;\n");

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

gboolean node_start(NodeSettings *settings, Command command, RequestHandler *handler, gpointer data,
                    GError **error)
{
    node.settings = *settings;
    *settings = (NodeSettings){ 0 };
    node.handler = handler;
    node.data = data;
    fd_log_handler_register(keep_first_error);
    if (fd_core_initialize() != 0)
        return fail_with_its_reason(error, "cannot start Diameter");
    if (!configure(error) || !peers_prepare(&node.settings, error))
        return FALSE;

    struct disp_when when = { .app = avps_define() };
    when.command = avps_request_model(command);
    if (fd_disp_register(on_request, DISP_HOW_CC, &when, NULL, NULL) != 0 ||
        fd_rt_out_register(choose_route, NULL, 0, NULL) != 0 || fd_core_start() != 0)
        return fail_with_its_reason(error, "cannot listen for Diameter");
    node.is_running = TRUE;
    return !node.settings.connects || peers_await(error);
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
