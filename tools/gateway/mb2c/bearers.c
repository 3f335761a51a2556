/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "gateway/mb2c/bearers.h"

#include "gateway/mb2c/fec_request.h"
#include "gateway/mb2c/tmgis.h"
#include "gateway/refusal.h"
#include "support/ntp.h"
#include "util/big_endian.h"

static guint32 fail_by(const Action *a, const GError *error)
{
    const gboolean is_full = g_error_matches(error, REFUSAL, REFUSAL_FULL) ||
                             g_error_matches(error, G_IO_ERROR, G_IO_ERROR_TOO_MANY_OPEN_FILES);

    return action_fail(a, is_full ? BEARER_NO_RESOURCES : BEARER_SYSTEM_ERROR, "%s",
                       error->message);
}

static guint32 claim(const Action *a, struct avp *tmgi, const Lease **lease)
{
    const Claim found = tmgis_claim(a, tmgi, lease);

    return found == CLAIM_GOOD      ? RESULT_SUCCESS
           : found == CLAIM_UNKNOWN ? BEARER_UNKNOWN_TMGI
                                    : BEARER_REJECTED;
}

static GPtrArray *bearers_of(const Registry *registry, const char *tmgi)
{
    GPtrArray *bearers = g_ptr_array_new();

    for (guint i = 0; i < registry->instances->len; i++) {
        Instance *instance = registry->instances->pdata[i];

        if (instance->is_bearer && g_str_equal(instance->setup->tmgi, tmgi))
            g_ptr_array_add(bearers, instance);
    }
    return bearers;
}

static Instance *with_flow_id(const GPtrArray *bearers, guint flow_id)
{
    for (guint i = 0; i < bearers->len; i++)
        if (((Instance *)bearers->pdata[i])->setup->bearer.flow_id == flow_id)
            return bearers->pdata[i];
    return NULL;
}

/* The count less one, and the codes (TS 29.061 clause 17.7.6). Cells are the MBMS gateway's
 * business. */
static guint32 read_areas(const Action *a, struct avp *request, Bearer *bearer)
{
    struct avp *areas = avp_find(request, AVP_SERVICE_AREA);
    const Octets o = avp_octets(areas);

    if (!areas)
        return RESULT_SUCCESS;
    if (!o.size || o.size != 1 + 2 * (o.data[0] + 1U))
        return action_fail(a, BEARER_UNKNOWN_AREA,
                           "MBMS-Service-Area has not as many codes as it says");
    bearer->area_count = o.data[0] + 1;
    for (guint i = 0; i < bearer->area_count; i++)
        bearer->areas[i] = read_be16(o.data + 1 + 2 * i);
    return RESULT_SUCCESS;
}

static guint32 check_overlap(const Action *a, const Setup *setup)
{
    g_autoptr(GPtrArray) others = bearers_of(a->registry, setup->tmgi);
    g_autoptr(GHashTable) own = g_hash_table_new(NULL, NULL);

    for (guint i = 0; i < setup->bearer.area_count; i++)
        g_hash_table_add(own, GUINT_TO_POINTER(setup->bearer.areas[i]));
    for (guint n = 0; n < others->len; n++) {
        const Bearer *other = &((Instance *)others->pdata[n])->setup->bearer;

        for (guint i = 0; other->flow_id != setup->bearer.flow_id && i < other->area_count; i++)
            if (g_hash_table_contains(own, GUINT_TO_POINTER(other->areas[i])))
                return action_fail(a, BEARER_OVERLAPS,
                                   "flow %u of that TMGI is already in service area %u",
                                   other->flow_id, other->areas[i]);
    }
    return RESULT_SUCCESS;
}

static guint32 read_start(const Action *a, struct avp *request, Setup *setup)
{
    struct avp *qos = avp_find(request, AVP_QOS);
    const gint64 bitrate = avp_number(avp_find(qos, AVP_GUARANTEED_BITRATE), 0);

    if (!qos || !(avp_find(request, AVP_SERVICE_AREA) || avp_find(request, AVP_CELL_LIST)))
        return action_fail(a, BEARER_BAD_COMBINATION,
                           "to start, a bearer needs QoS-Information and an area");
    if (bitrate < SETUP_MIN_BITRATE || bitrate > SETUP_MAX_BITRATE)
        return action_fail(a, BEARER_QOS_REJECTED, "Guaranteed-Bitrate-DL must be from %d to %d",
                           SETUP_MIN_BITRATE, SETUP_MAX_BITRATE);
    setup->ttl = 1;
    setup->rate.max_bitrate = setup->bearer.guaranteed_bitrate = (guint)bitrate;
    setup->bearer.qci = (guint)avp_number(avp_find(qos, AVP_QCI), 0);
    return read_areas(a, request, &setup->bearer);
}

/* The bearer takes packets at once, since its time on the air is not ours to set. */
static guint32 check_start_time(const Action *a, struct avp *request, guint expires)
{
    struct avp *time = avp_find(request, AVP_START_TIME);
    const Octets o = avp_octets(time);

    if (time && (o.size != sizeof(guint32) || read_be32(o.data) - NTP_EPOCH_S >= expires))
        return action_fail(a, BEARER_BAD_START_TIME,
                           "MBMS-Start-Time is not before the TMGI expires");
    return RESULT_SUCCESS;
}

static guint32 set_up(const Action *a, struct avp *request, const Lease *lease, Setup *taken,
                      Instance **bearer)
{
    g_autoptr(Setup) setup = taken;
    g_autoptr(GPtrArray) others = bearers_of(a->registry, lease->tmgi);
    g_autoptr(GError) error = NULL;
    guint32 result = check_start_time(a, request, lease->expires);

    g_strlcpy(setup->tmgi, lease->tmgi, sizeof(setup->tmgi));
    setup->bearer.flow_id = lease->last_flow_id;
    while (with_flow_id(others, ++setup->bearer.flow_id))
        ;
    if (setup->bearer.flow_id > G_MAXUINT16)
        return action_fail(a, BEARER_NO_RESOURCES,
                           "TMGI %s has used all its flow identifiers: allocate another",
                           lease->tmgi);
    if (result != RESULT_SUCCESS || (result = check_overlap(a, setup)) != RESULT_SUCCESS)
        return result;
    *bearer = registry_set_up(a->registry, g_steal_pointer(&setup), &error);
    return *bearer ? RESULT_SUCCESS : fail_by(a, error);
}

static guint32 set_up_on_new_tmgi(const Action *a, struct avp *request, Setup *taken,
                                  Instance **bearer)
{
    g_autoptr(Setup) setup = taken;
    g_autoptr(Leases) added = leases_new();
    g_autoptr(GError) error = NULL;
    const Lease *lease = tmgis_add_new(a, added);

    if (!lease)
        return BEARER_NO_RESOURCES;
    if (!registry_add_leases(a->registry, added, &error))
        return fail_by(a, error);

    const guint32 result = set_up(a, request, lease, g_steal_pointer(&setup), bearer);
    if (result == RESULT_SUCCESS)
        return result;

    g_autoptr(Leases) without = leases_copy(a->registry->leases);
    g_hash_table_remove(without, lease->tmgi);
    registry_set_leases(a->registry, without, NULL);
    return result;
}

static guint32 start(const Action *a, struct avp *request, Instance **bearer)
{
    struct avp *tmgi = avp_find(request, AVP_TMGI);
    g_autoptr(Setup) setup = setup_new();
    const Lease *lease = NULL;
    guint32 result = tmgi ? claim(a, tmgi, &lease) : RESULT_SUCCESS;

    if (result != RESULT_SUCCESS || (result = read_start(a, request, setup)) != RESULT_SUCCESS)
        return result;
    return lease ? set_up(a, request, lease, g_steal_pointer(&setup), bearer)
                 : set_up_on_new_tmgi(a, request, g_steal_pointer(&setup), bearer);
}

static guint32 find(const Action *a, struct avp *request, Instance **bearer)
{
    struct avp *tmgi = avp_find(request, AVP_TMGI), *flow_id = avp_find(request, AVP_FLOW_ID);
    const Lease *lease = NULL;

    if (!tmgi || !flow_id)
        return action_fail(a, BEARER_BAD_COMBINATION,
                           "a bearer is named by its TMGI and MBMS-Flow-Identifier");

    const guint32 result = claim(a, tmgi, &lease);
    if (result != RESULT_SUCCESS)
        return result;

    g_autoptr(GPtrArray) bearers = bearers_of(a->registry, lease->tmgi);
    if (!bearers->len)
        return action_fail(a, BEARER_TMGI_NOT_IN_USE, "TMGI %s has no bearer", lease->tmgi);
    *bearer = with_flow_id(bearers, avp_flow_id(flow_id));
    return *bearer ? RESULT_SUCCESS
                   : action_fail(a, BEARER_UNKNOWN_FLOW, "TMGI %s has no such flow", lease->tmgi);
}

static gboolean would_change(struct avp *qos, Avp name, guint value)
{
    return avp_number(avp_find(qos, name), value) != value;
}

static guint32 update(const Action *a, struct avp *request, Instance *bearer)
{
    struct avp *qos = avp_find(request, AVP_QOS);
    g_autoptr(Setup) setup = setup_copy(bearer->setup);
    g_autoptr(GError) error = NULL;
    guint32 result;

    if (would_change(qos, AVP_QCI, setup->bearer.qci) ||
        would_change(qos, AVP_GUARANTEED_BITRATE, setup->bearer.guaranteed_bitrate))
        return action_fail(a, BEARER_QOS_REJECTED,
                           "of a bearer's QoS, only the priority can change");
    if (!avp_find(request, AVP_SERVICE_AREA))
        return RESULT_SUCCESS;
    if ((result = read_areas(a, request, &setup->bearer)) != RESULT_SUCCESS ||
        (result = check_overlap(a, setup)) != RESULT_SUCCESS)
        return result;
    return registry_change(a->registry, bearer, g_steal_pointer(&setup), &error)
               ? RESULT_SUCCESS
               : fail_by(a, error);
}

static guint32 fec_result_of(const GError *error)
{
    switch (error->domain == REFUSAL ? error->code : REFUSAL_FAULT) {
    case REFUSAL_MALFORMED:
        return FEC_INVALID_SDP;
    case REFUSAL_UNSUPPORTED:
        return FEC_UNKNOWN_CONFIGURATION;
    case REFUSAL_FORBIDDEN:
    case REFUSAL_CONFLICT:
        return FEC_REJECTED;
    case REFUSAL_FULL:
        return FEC_NO_RESOURCES;
    default:
        return FEC_SYSTEM_ERROR;
    }
}

/* The standard has no way to end FEC but to stop the bearer. An empty request is our own. */
static guint32 apply_fec(const Action *a, Octets sdp, Instance *bearer)
{
    g_autoptr(Setup) setup = setup_copy(bearer->setup);
    g_autoptr(GError) error = NULL;

    setup_drop_fec(setup);
    if ((!sdp.size || fec_request_read(setup, (const char *)sdp.data, sdp.size, &error)) &&
        registry_change(a->registry, bearer, g_steal_pointer(&setup), &error))
        return RESULT_SUCCESS;
    return action_fail(a, fec_result_of(error), "FEC-Request: %s", error->message);
}

/* Neither failure is the bearer's, which goes on as it was. */
static void answer_user_plane(const Action *a, struct avp *request, Instance *bearer,
                              struct avp *response)
{
    struct avp *fec = avp_find(request, AVP_FEC_REQUEST);

    if (fec)
        avp_add_number(avp_add_group(response, AVP_USER_PLANE_RESULT), AVP_FEC_RESULT,
                       apply_fec(a, avp_octets(fec), bearer));
    if (avp_find(request, AVP_ROHC_REQUEST))
        avp_add_number(avp_add_group(response, AVP_USER_PLANE_RESULT), AVP_ROHC_RESULT,
                       action_fail(a, ROHC_UNKNOWN_PROFILE, "the gateway has no ROHC"));
}

static void echo(struct avp *request, Avp name, struct avp *response)
{
    struct avp *avp = avp_find(request, name);

    if (avp)
        avp_add_octets(response, name, avp_octets(avp).data, avp_octets(avp).size);
}

static void describe_start(const Action *a, struct avp *request, const Setup *setup,
                           struct avp *response)
{
    const Lease *lease = g_hash_table_lookup(a->registry->leases, setup->tmgi);
    const gint64 left_s = (gint64)lease->expires - 1 - lease_time_now();

    avp_add_tmgi(response, setup->tmgi);
    avp_add_flow_id(response, setup->bearer.flow_id);
    avp_add_duration(response, (guint)CLAMP(left_s, 1, MAX_LIFETIME_S));
    avp_add_address(response, AVP_BMSC_ADDRESS, setup->bearer.ingest.host);
    avp_add_number(response, AVP_BMSC_PORT, setup->bearer.ingest.port);
    if (avp_find(request, AVP_MB2U_SECURITY))
        avp_add_number(response, AVP_MB2U_SECURITY, 0);
}

static guint32 obey(const Action *a, struct avp *request, gint64 indication, Instance **bearer)
{
    g_autoptr(GError) error = NULL;

    if (!a->is_named)
        return BEARER_REJECTED;
    if (indication == INDICATION_START)
        return start(a, request, bearer);
    if (indication != INDICATION_STOP && indication != INDICATION_UPDATE)
        return action_fail(a, BEARER_BAD_COMBINATION,
                           "MBMS-StartStop-Indication must be START, STOP or UPDATE");

    const guint32 result = find(a, request, bearer);
    if (!*bearer)
        return result;
    if (indication == INDICATION_UPDATE)
        return update(a, request, *bearer);
    return registry_release(a->registry, g_steal_pointer(bearer), &error) ? RESULT_SUCCESS
                                                                          : fail_by(a, error);
}

void bearers_answer(const Action *a, struct avp *request, struct msg *answer)
{
    struct avp *response = avp_add_group(answer, AVP_BEARER_RESPONSE);
    const gint64 indication = avp_number(avp_find(request, AVP_INDICATION), -1);
    Instance *bearer = NULL;
    const guint32 result = obey(a, request, indication, &bearer);

    if (bearer && indication == INDICATION_START) {
        describe_start(a, request, bearer->setup, response);
    } else {
        echo(request, AVP_TMGI, response);
        echo(request, AVP_FLOW_ID, response);
    }
    avp_add_number(response, AVP_BEARER_RESULT, result);
    if (bearer && result == RESULT_SUCCESS)
        answer_user_plane(a, request, bearer, response);
}
