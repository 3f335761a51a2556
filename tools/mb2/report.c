/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "mb2/report.h"

#include "common/cli/cli.h"
#include "gateway/state/json.h"

/* The bits of each result, from the lowest. */
static const char *const bit_names[] = {
    [AVP_ALLOCATION_RESULT] = ("success,authorization rejected,resources exceeded,unknown TMGI,"
                               "too many TMGIs requested,system error"),
    [AVP_DEALLOCATION_RESULT] = "success,authorization rejected,unknown TMGI,system error",
    [AVP_BEARER_RESULT] = ("success,authorization rejected,resources exceeded,unknown TMGI,"
                           "TMGI not in use,overlapping service area,unknown flow identifier,"
                           "QoS authorization rejected,unknown service area,"
                           "service area authorization rejected,bad start time,"
                           "invalid AVP combination,system error,activation ongoing"),
    [AVP_BEARER_EVENT] = "terminated,activated,user plane event,activation failure",
    [AVP_FEC_RESULT] = ("success,trying,authorization rejected,resources exceeded,"
                        "unknown configuration,invalid SDP,system error,no traffic"),
};

enum {
    FEC_TRYING = 1 << 1,
    BEARER_ONGOING = 1 << 13,
};

/* A result that is absent is a success. `failure` gets the first bit that is not. */
static void add_bits(json_t *object, const char *field, msg_or_avp *parent, Avp name,
                     GString *failure)
{
    const guint32 bits = (guint32)avp_number(avp_find(parent, name), RESULT_SUCCESS);
    const guint32 harmless = RESULT_SUCCESS | (name == AVP_FEC_RESULT      ? FEC_TRYING
                                               : name == AVP_BEARER_RESULT ? BEARER_ONGOING
                                                                           : 0);
    g_auto(GStrv) names = g_strsplit(bit_names[name], ",", 0);
    json_t *list = json_array();

    for (guint bit = 0; bit < 32; bit++) {
        const char *word = bit < g_strv_length(names) ? names[bit] : "unknown bit";

        if (bits >> bit & 1)
            json_array_append_new(list, json_string(word));
        if (failure && !failure->len && (bits & ~harmless) >> bit & 1)
            g_string_assign(failure, word);
    }
    json_object_set_new(object, field, list);
}

static void add_tmgis(json_t *object, const char *field, struct avp *group)
{
    json_t *list = json_array();

    FOR_EACH_AVP(tmgi, group, AVP_TMGI) {
        g_autofree char *hex = avp_hex(tmgi);

        json_array_append_new(list, json_string(hex));
    }
    json_object_set_new(object, field, list);
}

static void add_names(json_t *object, struct avp *group)
{
    g_autofree char *tmgi = avp_hex(avp_find(group, AVP_TMGI));

    if (tmgi)
        json_object_set_new(object, "tmgi", json_string(tmgi));
    if (avp_find(group, AVP_FLOW_ID))
        json_object_set_new(object, "flow_id",
                            json_integer(avp_flow_id(avp_find(group, AVP_FLOW_ID))));
}

static void add_details(json_t *object, struct avp *group, GString *failure)
{
    g_autofree char *address = avp_address(avp_find(group, AVP_BMSC_ADDRESS));

    if (avp_find(group, AVP_DURATION))
        json_object_set_new(object, "lifetime_s",
                            json_integer(avp_duration_s(avp_find(group, AVP_DURATION))));
    if (address) {
        g_autofree char *place =
            g_strdup_printf(strchr(address, ':') ? "[%s]:%u" : "%s:%u", address,
                            (guint)avp_number(avp_find(group, AVP_BMSC_PORT), 0));

        json_object_set_new(object, "send_to", json_string(place));
    }
    FOR_EACH_AVP(result, group, AVP_USER_PLANE_RESULT)
        if (avp_find(result, AVP_FEC_RESULT))
            add_bits(object, "fec", result, AVP_FEC_RESULT, failure);
}

static void add_each(json_t *object, const char *field, struct msg *message, Avp group_name,
                     Avp bits_name, GString *failure)
{
    json_t *list = json_array();

    FOR_EACH_AVP(group, message, group_name) {
        json_t *item = json_object();

        add_names(item, group);
        add_bits(item, failure ? "result" : "event", group, bits_name, failure);
        add_details(item, group, failure);
        json_array_append_new(list, item);
    }
    json_object_set_new(object, field, list);
}

static char *finish(json_t *object, struct msg *message)
{
    g_autofree char *host = avp_text(avp_find(message, AVP_ORIGIN_HOST));

    json_object_set_new(object, "origin_host", json_string(host));
    if (avp_find(message, AVP_RESTART_COUNTER))
        json_object_set_new(object, "restart_counter",
                            json_integer(avp_number(avp_find(message, AVP_RESTART_COUNTER), 0)));

    return json_dumps(object, JSON_COMPACT);
}

static gboolean print(char *taken, GError **error)
{
    g_autoptr(GString) line = g_string_append_c(g_string_new(taken), '\n');

    g_free(taken);
    return cli_print(line, error);
}

gboolean report_answer(struct msg *answer, GError **error)
{
    const guint code = (guint)avp_number(avp_find(answer, AVP_RESULT_CODE), 0);
    struct avp *allocation = avp_find(answer, AVP_ALLOCATION_RESPONSE),
               *bearer = avp_find(answer, AVP_BEARER_RESPONSE);
    g_autofree char *said = avp_text(avp_find(answer, AVP_ERROR_MESSAGE));
    g_autoptr(json_t) object = json_object();
    g_autoptr(GString) failure = g_string_new("");
    g_autofree char *host = avp_text(avp_find(answer, AVP_ORIGIN_HOST));

    if (code == ER_DIAMETER_UNABLE_TO_DELIVER)
        return cli_fail(error,
                        "%s cannot deliver the request (Result-Code %u): check that its "
                        "destination host and realm are right, and running",
                        host ? host : "the peer", code);
    if (code != ER_DIAMETER_SUCCESS)
        return cli_fail(error, "the answer has Result-Code %u: %s", code,
                        said ? said : "it gives no reason");
    if (allocation)
        add_tmgis(object, "tmgis", allocation);
    if (bearer)
        add_names(object, bearer);
    if (allocation || bearer) {
        add_bits(object, "result", bearer ? bearer : allocation,
                 bearer ? AVP_BEARER_RESULT : AVP_ALLOCATION_RESULT, failure);
        add_details(object, bearer ? bearer : allocation, failure);
    } else {
        add_each(object, "released", answer, AVP_DEALLOCATION_RESPONSE, AVP_DEALLOCATION_RESULT,
                 failure);
    }
    if (!print(finish(object, answer), error))
        return FALSE;
    if (failure->len && said)
        return cli_fail(error, "%s: %s", failure->str, said);
    return !(failure->len || said) || cli_fail(error, "%s", said ? said : failure->str);
}

static char *describe_notification(struct msg *request)
{
    g_autoptr(json_t) object = json_object();

    add_tmgis(object, "expired", avp_find(request, AVP_TMGI_EXPIRY));
    add_each(object, "bearers", request, AVP_BEARER_NOTIFICATION, AVP_BEARER_EVENT, NULL);
    return finish(object, request);
}

gboolean report_notification(struct msg *request, GError **error)
{
    return print(describe_notification(request), error);
}

void report_notification_aside(struct msg *request)
{
    g_autofree char *text = describe_notification(request);

    cli_note("A notification has come: %s", text);
}
