/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "diameter/messages.h"

#include "diameter/answers.h"

enum {
    NO_STATE_MAINTAINED = 1,
    /* RFC 6733 clause 7.1 */
    FIRST_ERROR_CODE = 3000,
    RESULT_AVP_UNSUPPORTED = 5001,
};

static void add_common(const NodeSettings *own, struct msg *message)
{
    avp_add_number(message, AVP_AUTH_APPLICATION_ID, MB2C_APPLICATION);
    avp_add_number(message, AVP_AUTH_SESSION_STATE, NO_STATE_MAINTAINED);
    avp_add_text(message, AVP_ORIGIN_HOST, own->host);
    avp_add_text(message, AVP_ORIGIN_REALM, own->realm);
}

struct msg *message_new_request(const NodeSettings *own, Command command, const char *host,
                                const char *realm)
{
    g_autofree char *session = g_strdup_printf(
        "%s;%u;%u", own->host, (guint)(g_get_real_time() / G_USEC_PER_SEC), g_random_int());
    struct msg *request = NULL;

    if (fd_msg_new(avps_request_model(command), MSGFL_ALLOC_ETEID, &request) != 0)
        g_error("out of memory");
    avp_add_text(request, AVP_SESSION_ID, session);
    add_common(own, request);
    avp_add_text(request, AVP_DESTINATION_REALM, realm);
    if (host)
        avp_add_text(request, AVP_DESTINATION_HOST, host);
    return request;
}

struct msg *message_answer(const NodeSettings *own, struct msg *request, RequestHandler *handler,
                           gpointer data)
{
    struct msg *answer = request;

    if (fd_msg_new_answer_from_req(fd_g_config->cnf_dict, &answer, 0) != 0) {
        fd_msg_free(request);
        return NULL;
    }
    if (!answers_recall(request, &answer)) {
        const gsize opening_bytes = answers_measure(answer);

        add_common(own, answer);
        avp_add_number(answer, AVP_RESULT_CODE, ER_DIAMETER_SUCCESS);
        handler(request, answer, data);
        answers_keep(request, answer, opening_bytes);
    }
    return answer;
}

/* freeDiameter minds an unknown mandatory AVP only when it parses a whole message. */
static gboolean has_unknown_mandatory(struct avp *top)
{
    int depth = 0;

    for (struct avp *avp = top; avp && (avp == top || depth > 0);
         fd_msg_browse(avp, MSG_BRW_WALK, &avp, &depth)) {
        struct dict_object *model = NULL;
        struct avp_hdr *header = NULL;

        fd_msg_model(avp, &model);
        fd_msg_avp_hdr(avp, &header);
        if (!model && header->avp_flags & AVP_FLAG_MANDATORY)
            return TRUE;
    }
    return FALSE;
}

static gboolean is_unsafe(struct avp *avp, gboolean is_of_request)
{
    struct avp_hdr *header = NULL;

    fd_msg_avp_hdr(avp, &header);
    /* Any other fault in a request gets an answer that names it. */
    if (is_of_request && (header->avp_code != AC_PROXY_INFO || header->avp_flags & AVP_FLAG_VENDOR))
        return FALSE;
    return fd_msg_parse_dict(avp, fd_g_config->cnf_dict, NULL) != 0 ||
           (!is_of_request && has_unknown_mandatory(avp));
}

void message_make_safe(struct msg *message)
{
    struct msg_hdr *header = NULL;
    struct avp *avp = NULL, *next = NULL;
    gboolean had_any = FALSE;

    fd_msg_hdr(message, &header);

    const gboolean is_request = (header->msg_flags & CMD_FLAG_REQUEST) != 0;
    for (fd_msg_browse(message, MSG_BRW_FIRST_CHILD, &avp, NULL); avp; avp = next) {
        fd_msg_browse(avp, MSG_BRW_NEXT, &next, NULL);
        if (is_unsafe(avp, is_request))
            had_any |= fd_msg_free(avp) == 0;
    }
    avp = avp_find(message, AVP_RESULT_CODE);
    if (had_any && !is_request && avp && avp_number(avp, 0) < FIRST_ERROR_CODE)
        fd_msg_avp_setvalue(avp, &(union avp_value){ .u32 = RESULT_AVP_UNSUPPORTED });
}
