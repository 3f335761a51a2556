/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "diameter/avps.h"

#include "support/secret.h"
#include "util/big_endian.h"

#include <gst/gst.h>

enum {
    V = AVP_FLAG_VENDOR,
    VM = AVP_FLAG_VENDOR | AVP_FLAG_MANDATORY,
    OCTETS = AVP_TYPE_OCTETSTRING,
    NUMBER = AVP_TYPE_UNSIGNED32,
    ENUMERATED = AVP_TYPE_INTEGER32,
    GROUPED = AVP_TYPE_GROUPED,
    DAY_S = 86400,
    /* IANA's address families */
    FAMILY_V4 = 1,
    FAMILY_V6 = 2,
};

/* With no name, it is of the base protocol, which freeDiameter has. */
typedef struct Entry {
    guint code;
    const char *name;
    guint8 type, flags;
} Entry;

static const Entry entries[] = {
    [AVP_SESSION_ID] = { .code = 263 },
    [AVP_AUTH_APPLICATION_ID] = { .code = 258 },
    [AVP_AUTH_SESSION_STATE] = { .code = 277 },
    [AVP_ORIGIN_HOST] = { .code = 264 },
    [AVP_ORIGIN_REALM] = { .code = 296 },
    [AVP_DESTINATION_HOST] = { .code = 293 },
    [AVP_DESTINATION_REALM] = { .code = 283 },
    [AVP_ROUTE_RECORD] = { .code = 282 },
    [AVP_RESULT_CODE] = { .code = 268 },
    [AVP_ERROR_MESSAGE] = { .code = 281 },
    [AVP_VENDOR_ID] = { .code = 266 },
    [AVP_SUPPORTED_FEATURES] = { 628, "Supported-Features", GROUPED, V },
    [AVP_FEATURE_LIST_ID] = { 629, "Feature-List-ID", NUMBER, V },
    [AVP_FEATURE_LIST] = { 630, "Feature-List", NUMBER, V },
    [AVP_RESTART_COUNTER] = { 932, "Restart-Counter", NUMBER, V },
    [AVP_TMGI] = { 900, "TMGI", OCTETS, VM },
    [AVP_TMGI_NUMBER] = { 3516, "TMGI-Number", NUMBER, VM },
    [AVP_DURATION] = { 904, "MBMS-Session-Duration", OCTETS, VM },
    [AVP_ALLOCATION_REQUEST] = { 3509, "TMGI-Allocation-Request", GROUPED, VM },
    [AVP_ALLOCATION_RESPONSE] = { 3510, "TMGI-Allocation-Response", GROUPED, VM },
    [AVP_ALLOCATION_RESULT] = { 3511, "TMGI-Allocation-Result", NUMBER, VM },
    [AVP_DEALLOCATION_REQUEST] = { 3512, "TMGI-Deallocation-Request", GROUPED, VM },
    [AVP_DEALLOCATION_RESPONSE] = { 3513, "TMGI-Deallocation-Response", GROUPED, VM },
    [AVP_DEALLOCATION_RESULT] = { 3514, "TMGI-Deallocation-Result", NUMBER, VM },
    [AVP_TMGI_EXPIRY] = { 3515, "TMGI-Expiry", GROUPED, VM },
    [AVP_BEARER_REQUEST] = { 3504, "MBMS-Bearer-Request", GROUPED, VM },
    [AVP_BEARER_RESPONSE] = { 3505, "MBMS-Bearer-Response", GROUPED, VM },
    [AVP_BEARER_RESULT] = { 3506, "MBMS-Bearer-Result", NUMBER, VM },
    [AVP_BEARER_NOTIFICATION] = { 3503, "MBMS-Bearer-Event-Notification", GROUPED, VM },
    [AVP_BEARER_EVENT] = { 3502, "MBMS-Bearer-Event", NUMBER, VM },
    [AVP_BEARER_DIAGNOSTIC] = { 3533, "MBMS-Bearer-Event-Diagnostic-Info", ENUMERATED, V },
    [AVP_INDICATION] = { 902, "MBMS-StartStop-Indication", ENUMERATED, VM },
    [AVP_FLOW_ID] = { 920, "MBMS-Flow-Identifier", OCTETS, VM },
    [AVP_SERVICE_AREA] = { 903, "MBMS-Service-Area", OCTETS, VM },
    [AVP_CELL_LIST] = { 934, "MBMS-Cell-List", OCTETS, V },
    [AVP_START_TIME] = { 3507, "MBMS-Start-Time", OCTETS, VM },
    [AVP_MB2U_SECURITY] = { 3517, "MB2U-Security", NUMBER, VM },
    [AVP_BMSC_ADDRESS] = { 3500, "BMSC-Address", OCTETS, VM },
    [AVP_BMSC_PORT] = { 3501, "BMSC-Port", NUMBER, VM },
    [AVP_QOS] = { 1016, "QoS-Information", GROUPED, VM },
    [AVP_QCI] = { 1028, "QoS-Class-Identifier", ENUMERATED, VM },
    [AVP_MAX_BITRATE] = { 515, "Max-Requested-Bandwidth-DL", NUMBER, VM },
    [AVP_GUARANTEED_BITRATE] = { 1025, "Guaranteed-Bitrate-DL", NUMBER, VM },
    [AVP_RETENTION] = { 1034, "Allocation-Retention-Priority", GROUPED, V },
    [AVP_PRIORITY_LEVEL] = { 1046, "Priority-Level", NUMBER, V },
    [AVP_FEC_REQUEST] = { 3525, "FEC-Request", OCTETS, V },
    [AVP_FEC_RESULT] = { 3531, "FEC-Result", NUMBER, V },
    [AVP_ROHC_REQUEST] = { 3526, "ROHC-Request", GROUPED, V },
    [AVP_ROHC_PROFILE] = { 3528, "ROHC-Profile", NUMBER, V },
    [AVP_ROHC_RESULT] = { 3530, "ROHC-Result", NUMBER, V },
    [AVP_FLOW_DESCRIPTION] = { 507, "Flow-Description", OCTETS, VM },
    [AVP_USER_PLANE_RESULT] = { 3529, "Userplane-Protocol-Result", GROUPED, V },
    /* These are never read, but one that is unknown and has the M bit would fail its request. */
    { 516, "Max-Requested-Bandwidth-UL", NUMBER, VM },
    { 1026, "Guaranteed-Bitrate-UL", NUMBER, VM },
    { 1047, "Pre-emption-Capability", ENUMERATED, V },
    { 1048, "Pre-emption-Vulnerability", ENUMERATED, V },
    { 3508, "Radio-Frequency", NUMBER, VM },
};

G_STATIC_ASSERT(AVP_USER_PLANE_RESULT + 1 == AVPS);

static struct dict_object *models[G_N_ELEMENTS(entries)], *requests[2];

/* With entries and AVPs that are our own, freeDiameter fails only for want of memory. */
static void must(int fault)
{
    if (fault)
        g_error("freeDiameter: %s", g_strerror(fault));
}

static struct dict_object *define(enum dict_object_type type, void *data,
                                  struct dict_object *parent)
{
    struct dict_object *object = NULL;

    must(fd_dict_new(fd_g_config->cnf_dict, type, data, parent, &object));
    return object;
}

static void define_avp(Avp name)
{
    const Entry *e = &entries[name];

    if (e->name)
        models[name] = define(
            DICT_AVP,
            &(struct dict_avp_data){ e->code, VENDOR_3GPP, (char *)e->name, V, e->flags, e->type },
            NULL);
    else
        must(fd_dict_search(fd_g_config->cnf_dict, DICT_AVP, AVP_BY_CODE, &e->code, &models[name],
                            ENOENT));
}

static void add_rule(struct dict_object *parent, Avp name, int least, int most)
{
    define(DICT_RULE,
           &(struct dict_rule_data){ models[name], least ? RULE_REQUIRED : RULE_OPTIONAL, 0, least,
                                     most },
           parent);
}

static void define_command(struct dict_object *application, Command command, const char *request,
                           const char *answer)
{
    const guint8 mask = CMD_FLAG_REQUEST | CMD_FLAG_PROXIABLE;
    struct dict_object *model = requests[command - COMMAND_ACTION] = define(
        DICT_COMMAND, &(struct dict_cmd_data){ command, (char *)request, mask, mask }, application);

    define(DICT_COMMAND,
           &(struct dict_cmd_data){ command, (char *)answer, mask, CMD_FLAG_PROXIABLE },
           application);
    add_rule(model, AVP_SESSION_ID, 1, 1);
    add_rule(model, AVP_ORIGIN_HOST, 1, 1);
    add_rule(model, AVP_ORIGIN_REALM, 1, 1);
    add_rule(model, AVP_ALLOCATION_REQUEST, 0, 1);
    add_rule(model, AVP_DEALLOCATION_REQUEST, 0, 1);
    add_rule(model, AVP_BEARER_REQUEST, 0, MB2C_MAX_ITEMS);
}

struct dict_object *avps_define(void)
{
    struct dict_object *vendor =
        define(DICT_VENDOR, &(struct dict_vendor_data){ VENDOR_3GPP, "3GPP" }, NULL);
    struct dict_object *application = define(
        DICT_APPLICATION, &(struct dict_application_data){ MB2C_APPLICATION, "MB2-C" }, vendor);

    for (guint i = 0; i < G_N_ELEMENTS(entries); i++)
        define_avp(i);
    define_command(application, COMMAND_ACTION, "GCS-Action-Request", "GCS-Action-Answer");
    define_command(application, COMMAND_NOTIFICATION, "GCS-Notification-Request",
                   "GCS-Notification-Answer");
    add_rule(models[AVP_ALLOCATION_REQUEST], AVP_TMGI, 0, MB2C_MAX_ITEMS);
    add_rule(models[AVP_DEALLOCATION_REQUEST], AVP_TMGI, 0, MB2C_MAX_ITEMS);
    must(fd_disp_app_support(application, vendor, TRUE, FALSE));
    return application;
}

struct dict_object *avps_request_model(Command command)
{
    return requests[command - COMMAND_ACTION];
}

static struct avp *seek(msg_or_avp *from, enum msg_brw_dir way, Avp name)
{
    struct avp *avp = NULL;

    for (; from && fd_msg_browse(from, way, &avp, NULL) == 0 && avp;
         from = avp, way = MSG_BRW_NEXT) {
        struct dict_object *model = NULL;

        if (fd_msg_model(avp, &model) == 0 && model == models[name])
            return avp;
    }
    return NULL;
}

struct avp *avp_find(msg_or_avp *parent, Avp name)
{
    return seek(parent, MSG_BRW_FIRST_CHILD, name);
}

struct avp *avp_next(struct avp *avp, Avp name)
{
    return seek(avp, MSG_BRW_NEXT, name);
}

static const union avp_value *value_of(struct avp *avp)
{
    struct avp_hdr *header = NULL;

    return avp && fd_msg_avp_hdr(avp, &header) == 0 ? header->avp_value : NULL;
}

gint64 avp_number(struct avp *avp, gint64 otherwise)
{
    const union avp_value *value = value_of(avp);

    return value ? value->u32 : otherwise;
}

Octets avp_octets(struct avp *avp)
{
    const union avp_value *value = value_of(avp);

    return value ? (Octets){ value->os.data, value->os.len } : (Octets){ (const guint8 *)"", 0 };
}

char *avp_text(struct avp *avp)
{
    const Octets o = avp_octets(avp);
    char *text = avp ? g_malloc0(o.size + 1) : NULL;

    for (gsize i = 0; text && i < o.size; i++)
        text[i] = g_ascii_isprint(o.data[i]) ? (char)o.data[i] : '?';
    return text;
}

char *avp_hex(struct avp *avp)
{
    const Octets o = avp_octets(avp);

    return avp ? hex_of(o.data, o.size) : NULL;
}

guint avp_flow_id(struct avp *avp)
{
    const Octets o = avp_octets(avp);

    return o.size == 2 ? read_be16(o.data) : 0;
}

/* 17 bits of seconds, and 7 of days */
guint avp_duration_s(struct avp *avp)
{
    const Octets o = avp_octets(avp);

    return o.size == 3 ? (GST_READ_UINT24_BE(o.data) >> 7) + (o.data[2] & 127) * DAY_S : 0;
}

char *avp_address(struct avp *avp)
{
    const Octets o = avp_octets(avp);

    if (o.size != 2 + sizeof(struct in_addr) && o.size != 2 + sizeof(struct in6_addr))
        return NULL;

    g_autoptr(GInetAddress) address = g_inet_address_new_from_bytes(
        o.data + 2,
        o.size == 2 + sizeof(struct in_addr) ? G_SOCKET_FAMILY_IPV4 : G_SOCKET_FAMILY_IPV6);
    return g_inet_address_to_string(address);
}

static struct avp *add(msg_or_avp *parent, Avp name, union avp_value *value)
{
    struct avp *avp = NULL;

    must(fd_msg_avp_new(models[name], 0, &avp));
    if (value)
        must(fd_msg_avp_setvalue(avp, value));
    must(fd_msg_avp_add(parent, MSG_BRW_LAST_CHILD, avp));
    return avp;
}

struct avp *avp_add_group(msg_or_avp *parent, Avp name)
{
    return add(parent, name, NULL);
}

void avp_add_number(msg_or_avp *parent, Avp name, guint32 number)
{
    add(parent, name, &(union avp_value){ .u32 = number });
}

void avp_add_octets(msg_or_avp *parent, Avp name, const void *data, gsize size)
{
    add(parent, name, &(union avp_value){ .os = { (guint8 *)data, size } });
}

void avp_add_text(msg_or_avp *parent, Avp name, const char *text)
{
    avp_add_octets(parent, name, text, strlen(text));
}

void avp_add_tmgi(msg_or_avp *parent, const char *hex)
{
    const guint64 big = GUINT64_TO_BE(g_ascii_strtoull(hex, NULL, 16));
    const gsize size = MIN(strlen(hex) / 2, sizeof(big));

    avp_add_octets(parent, AVP_TMGI, (const guint8 *)&big + sizeof(big) - size, size);
}

void avp_add_flow_id(msg_or_avp *parent, guint flow_id)
{
    avp_add_octets(parent, AVP_FLOW_ID, &(guint16){ GUINT16_TO_BE(flow_id) }, 2);
}

void avp_add_duration(msg_or_avp *parent, guint seconds)
{
    guint8 data[3];

    GST_WRITE_UINT24_BE(data, seconds % DAY_S << 7 | seconds / DAY_S);
    avp_add_octets(parent, AVP_DURATION, data, sizeof(data));
}

void avp_add_address(msg_or_avp *parent, Avp name, const char *host)
{
    g_autoptr(GInetAddress) address = g_inet_address_new_from_string(host);
    const gsize size = g_inet_address_get_native_size(address);
    guint8 data[2 + sizeof(struct in6_addr)] = { 0, size == sizeof(struct in_addr) ? FAMILY_V4
                                                                                   : FAMILY_V6 };

    memcpy(data + 2, g_inet_address_to_bytes(address), size);
    avp_add_octets(parent, name, data, 2 + size);
}

void avp_add_features(struct msg *message, guint32 features)
{
    struct avp *group = avp_add_group(message, AVP_SUPPORTED_FEATURES);

    avp_add_number(group, AVP_VENDOR_ID, VENDOR_3GPP);
    avp_add_number(group, AVP_FEATURE_LIST_ID, FEATURE_LIST_ID);
    avp_add_number(group, AVP_FEATURE_LIST, features);
}
