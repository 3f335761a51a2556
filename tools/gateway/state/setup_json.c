/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "gateway/state/setup_json.h"

#include "gateway/refusal.h"
#include "support/tx_socket.h"

#include <float.h>

#define RATE_FIELDS "max_bitrate repair_bitrate code_rate enabled"
#define SETUP_FIELDS                                                                      \
    "tmgi sdp repair latency_ms " RATE_FIELDS                                             \
    " repair_window_ms scheme framing dialect symbol_size mtu ttl sources sync adaptive " \
    "direction dscp name ingest"
#define REPAIR_FIELDS "direction tmgi sdp destination ttl sources dscp name ingest"
#define ADAPTIVE_FIELDS "target_loss_ppm coverage_percent min_repair_percent quorum"
#define SYNC_FIELDS "address port period_ms delay_ms"

static gboolean read_rate(Rate *rate, json_t *object, GError **error)
{
    Rate read = { .enabled = rate->enabled };

    if (!json_get_number(object, "max_bitrate", SETUP_MIN_BITRATE, SETUP_MAX_BITRATE,
                         &read.max_bitrate, error) ||
        !json_get_number(object, "repair_bitrate", SETUP_MIN_BITRATE, SETUP_MAX_BITRATE,
                         &read.repair_bitrate, error) ||
        !json_get_fraction(object, "code_rate", MCFEC_MIN_CODE_RATE, &read.code_rate, error) ||
        !json_get_flag(object, "enabled", &read.enabled, error))
        return FALSE;
    if (!read.max_bitrate && !read.repair_bitrate && !read.code_rate)
        read = (Rate){ rate->max_bitrate, rate->repair_bitrate, rate->code_rate, read.enabled };
    if (!!read.max_bitrate + !!read.repair_bitrate + !!read.code_rate != 1)
        return malformed(error, "give one of max_bitrate, repair_bitrate and code_rate");
    *rate = read;
    return TRUE;
}

static gboolean read_host_and_port(json_t *object, const char *fields, Address *to, GError **error)
{
    const char *host = "";
    guint port = 0;

    return json_allow_only(object, fields, error) && json_require(object, "address port", error) &&
           json_get_text(object, "address", &host, error) &&
           json_get_number(object, "port", 1, G_MAXUINT16, &port, error) &&
           address_init(to, host, port, error);
}

static gboolean read_address(json_t *parent, const char *name, Address *to, GError **error)
{
    json_t *object = NULL;

    if (!json_require(parent, name, error) || !json_get_object(parent, name, &object, error))
        return FALSE;
    if (read_host_and_port(object, "address port", to, error))
        return TRUE;
    g_prefix_error(error, "%s: ", name);
    return FALSE;
}

static gboolean read_sync_times(Sync *sync, json_t *object, GError **error)
{
    sync->period_ms = SETUP_SYNC_PERIOD_MS;
    if (!json_get_number(object, "period_ms", 1, SETUP_MAX_SYNC_MS, &sync->period_ms, error))
        return FALSE;
    sync->delay_ms = sync->period_ms;
    if (!json_get_number(object, "delay_ms", 0, SETUP_MAX_SYNC_MS, &sync->delay_ms, error))
        return FALSE;

    const char *fault = sync_check_times(sync);
    return !fault || malformed(error, "%s", fault);
}

static gboolean read_sync(Sync *sync, json_t *parent, const char *fields, GError **error)
{
    json_t *object = NULL;

    if (!json_get_object(parent, "sync", &object, error))
        return FALSE;
    if (!object || (read_host_and_port(object, fields, &sync->to, error) &&
                    read_sync_times(sync, object, error) &&
                    json_get_flag(object, "aligned", &sync->is_aligned, error)))
        return TRUE;
    g_prefix_error(error, "sync: ");
    return FALSE;
}

/* It is true, false, or an object of settings. */
static gboolean read_adaptive(Adaptive *a, json_t *parent, GError **error)
{
    json_t *object = NULL;

    *a = (Adaptive){
        .target_loss_ppm = 1000, .coverage_percent = 95, .min_repair_percent = 11, .quorum = 2
    };
    if (json_get_flag(parent, "adaptive", &a->is_on, NULL))
        return TRUE;
    if (!json_get_object(parent, "adaptive", &object, NULL))
        return malformed(error, "adaptive must be true, false or an object");
    a->is_on =
        json_allow_only(object, ADAPTIVE_FIELDS, error) &&
        json_get_number(object, "target_loss_ppm", 1, 500000, &a->target_loss_ppm, error) &&
        json_get_number(object, "coverage_percent", 50, 100, &a->coverage_percent, error) &&
        json_get_number(object, "min_repair_percent", 0, 100, &a->min_repair_percent, error) &&
        json_get_number(object, "quorum", 1, 1024, &a->quorum, error);
    g_prefix_error(error, "adaptive: ");
    return a->is_on;
}

static gboolean read_sources(Setup *setup, json_t *object, GError **error)
{
    const char *texts[SETUP_MAX_SOURCES + 1] = { NULL };
    json_t *list = NULL;

    if (!json_get_list(object, "sources", JSON_STRING, SETUP_MAX_SOURCES, &list, error))
        return FALSE;
    if (list && !json_array_size(list))
        return malformed(error,
                         "sources is empty, so nothing could pass: leave it out to allow any");
    for (guint i = 0; list && i < json_array_size(list); i++)
        texts[i] = json_string_value(json_array_get(list, i));
    g_ptr_array_unref(setup->sources);
    setup->sources = ranges_parse((char **)texts, error);
    g_prefix_error(error, "sources: ");
    return setup->sources != NULL;
}

/* A Reed-Solomon repair packet is as long as its block's longest ADUI, and cannot be cut. So it
 * gets room for the longest that fits Ethernet, or that symbol_size allows. */
static guint default_mtu_bytes(const Setup *setup)
{
    mcfec_sender_config config;

    mcfec_sender_config_init(&config, setup->scheme->code);
    if (config.scheme != MCFEC_REED_SOLOMON)
        return REPAIR_MTU_BYTES;
    return SETUP_BLOCK_HEADER_BYTES +
           MAX(setup->symbol_bytes, mcfec_symbol_bytes_for(&config, 0, 0));
}

static gboolean read_dialect(McfecDialect *dialect, json_t *object, GError **error)
{
    const char *name = "ietf";

    if (!json_get_text(object, "dialect", &name, error))
        return FALSE;
    *dialect = g_ascii_strcasecmp(name, "3gpp") ? MCFEC_DIALECT_IETF : MCFEC_DIALECT_3GPP;
    return *dialect == MCFEC_DIALECT_3GPP || !g_ascii_strcasecmp(name, "ietf") ||
           malformed(error, "dialect must be ietf or 3gpp");
}

static gboolean read_code(Setup *setup, json_t *object, GError **error)
{
    const char *scheme = NULL, *framing = NULL;

    if (!read_dialect(&setup->dialect, object, error) ||
        !json_get_text(object, "scheme", &scheme, error) ||
        !json_get_text(object, "framing", &framing, error) ||
        !json_get_number(object, "latency_ms", 1, MCFEC_MAX_LATENCY_NS / MCFEC_MS,
                         &setup->latency_ms, error) ||
        !json_get_number(object, "repair_window_ms", 0, MCFEC_MAX_LATENCY_NS / MCFEC_MS,
                         &setup->repair_window_ms, error) ||
        !json_get_number(object, "symbol_size", MCFEC_MIN_SYMBOL_BYTES, MCFEC_MAX_SYMBOL_BYTES,
                         &setup->symbol_bytes, error) ||
        !json_get_number(object, "mtu", 64, MAX_UDP_PAYLOAD_BYTES, &setup->mtu_bytes, error))
        return FALSE;
    setup->scheme =
        scheme_find(!scheme && setup->dialect == MCFEC_DIALECT_3GPP ? "raptor" : scheme, NULL);
    if (!setup->scheme)
        return malformed(error, "scheme must be " SCHEME_NAMES);
    if (!framing_find(framing, NULL, &setup->framing, NULL))
        return malformed(error, "framing must be trailer or rtp");
    setup->size_is_open = !setup->symbol_bytes;
    setup->mtu_is_open = !setup->mtu_bytes;
    if (setup->mtu_is_open)
        setup->mtu_bytes = default_mtu_bytes(setup);

    const mcfec_sender_config config = setup_sender_config(setup);
    const char *fault = mcfec_sender_config_check(&config);
    setup->symbol_bytes = config.symbol_bytes;
    return !fault || malformed(error, "%s", fault);
}

static gboolean read_fec(Setup *setup, json_t *object, const char **sdp, GError **error)
{
    return json_require(object, "sdp repair latency_ms", error) &&
           json_get_text(object, "sdp", sdp, error) &&
           read_address(object, "repair", &setup->repair, error) && read_code(setup, object, error);
}

static gboolean read_direction(Setup *setup, json_t *object, GError **error)
{
    const char *name = "protect";

    if (!json_get_text(object, "direction", &name, error))
        return FALSE;
    setup->repairs = !g_ascii_strcasecmp(name, "repair");
    return setup->repairs || !g_ascii_strcasecmp(name, "protect") ||
           malformed(error, "direction must be protect or repair");
}

static gboolean read_dscp(Setup *setup, json_t *object, GError **error)
{
    guint dscp = G_MAXUINT;

    if (!json_get_number(object, "dscp", 0, MAX_DSCP, &dscp, error))
        return FALSE;
    setup->dscp = dscp == G_MAXUINT ? setup->dscp : (int)dscp;
    return TRUE;
}

/* It is a label in the metrics, and a word in the log. */
static gboolean read_name(Setup *setup, json_t *object, GError **error)
{
    const char *name = NULL;

    if (!json_get_text(object, "name", &name, error))
        return FALSE;
    if (!name)
        return TRUE;
    if (!*name || strlen(name) > SETUP_MAX_NAME_BYTES ||
        g_regex_match_simple("\\p{Cc}", name, 0, 0))
        return malformed(error, "name must have 1 to %d bytes, and no control character",
                         SETUP_MAX_NAME_BYTES);
    g_strlcpy(setup->name, name, sizeof(setup->name));
    return TRUE;
}

static gboolean read_ingest(Setup *setup, json_t *request, GError **error)
{
    return !json_has(request, "ingest") || read_address(request, "ingest", &setup->ingest, error);
}

gboolean setup_change(Setup *setup, json_t *request, GError **error)
{
    if (!json_allow_only(request, setup->repairs ? "sources" : SETUP_CHANGEABLE_FIELDS, error))
        return FALSE;
    return (setup->repairs || read_rate(&setup->rate, request, error)) &&
           (!json_object_get(request, "sources") || read_sources(setup, request, error));
}

/* What a request and a description have in common, FEC apart. */
static gboolean read_common(Setup *setup, json_t *object, GError **error)
{
    return (!json_has(object, "tmgi") ||
            json_get_hex(object, "tmgi", setup->tmgi, sizeof(setup->tmgi), error)) &&
           read_name(setup, object, error) &&
           json_get_number(object, "ttl", 1, 255, &setup->ttl, error) &&
           read_dscp(setup, object, error) && read_sources(setup, object, error) &&
           (setup->repairs || (read_rate(&setup->rate, object, error) &&
                               read_adaptive(&setup->adaptive, object, error)));
}

Setup *setup_from_request(json_t *request, const char **media, Address *destination, GError **error)
{
    g_autoptr(Setup) setup = setup_new();

    if (!read_direction(setup, request, error) || !read_ingest(setup, request, error))
        return NULL;
    if (setup->repairs)
        return json_allow_only(request, REPAIR_FIELDS, error) &&
                       read_common(setup, request, error) &&
                       json_get_text(request, "sdp", media, error) &&
                       read_address(request, "destination", destination, error)
                   ? g_steal_pointer(&setup)
                   : NULL;
    if (json_allow_only(request, SETUP_FIELDS, error) && read_common(setup, request, error) &&
        read_fec(setup, request, media, error) &&
        read_sync(&setup->sync, request, SYNC_FIELDS, error))
        return g_steal_pointer(&setup);
    return NULL;
}

static gboolean read_bearer(Bearer *bearer, json_t *description, GError **error)
{
    json_t *object = NULL;
    json_t *areas = NULL;

    if (!json_get_object(description, "bearer", &object, error))
        return FALSE;
    if (object &&
        !(json_require(object, "flow_id guaranteed_bitrate", error) &&
          json_get_number(object, "flow_id", 1, G_MAXUINT16, &bearer->flow_id, error) &&
          json_get_number(object, "qci", 0, G_MAXUINT, &bearer->qci, error) &&
          json_get_number(object, "guaranteed_bitrate", SETUP_MIN_BITRATE, SETUP_MAX_BITRATE,
                          &bearer->guaranteed_bitrate, error) &&
          json_get_list(object, "service_areas", JSON_INTEGER, SETUP_MAX_AREAS, &areas, error) &&
          read_address(object, "send_to", &bearer->ingest, error)))
        return FALSE;
    for (; areas && bearer->area_count < json_array_size(areas); bearer->area_count++)
        bearer->areas[bearer->area_count] =
            (guint16)json_integer_value(json_array_get(areas, bearer->area_count));
    return TRUE;
}

static gboolean read_routes(Setup *setup, json_t *description, gboolean of_repair, GError **error)
{
    json_t *flows = NULL;

    if (!json_get_list(description, of_repair ? "repair_flows" : "flows", JSON_OBJECT,
                       SETUP_MAX_FLOWS, &flows, error))
        return FALSE;
    for (guint i = 0; i < json_array_size(flows); i++) {
        json_t *flow = json_array_get(flows, i);
        Route route = { .is_repair = of_repair };
        guint id = i;

        if (!json_get_number(flow, "id", 0, G_MAXUINT8, &id, error) ||
            !read_address(flow, "send_to", &route.ingest, error) ||
            ((!setup->repairs || json_has(flow, "destination")) &&
             !read_address(flow, "destination", &route.destination, error)) ||
            (!setup_is_bearer(setup) && json_object_get(flow, "rtcp_destination") &&
             !read_address(flow, "rtcp_destination", &route.rtcp_destination, error)))
            return FALSE;
        route.id = (guint8)id;
        g_array_append_val(setup->routes, route);
    }
    return TRUE;
}

static gboolean read_stored_fec(Setup *setup, json_t *description, GError **error)
{
    const char *sdp = "";
    gboolean has_fec = TRUE;

    if (!json_get_flag(description, "fec", &has_fec, error))
        return FALSE;
    if (!has_fec) {
        setup_drop_fec(setup);
        return TRUE;
    }
    if (!json_get_number(description, "kmax", 0, G_MAXUINT16, &setup->kmax, error) ||
        !json_get_number(description, "payload_type", 0, 127, &setup->payload_type, error))
        return FALSE;

    /* The code is checked by itself, and then says whether alignment can be had. */
    const gboolean is_aligned = setup->sync.is_aligned;
    setup->sync.is_aligned = FALSE;
    if (!read_fec(setup, description, &sdp, error))
        return FALSE;
    setup_choose_alignment(setup, is_aligned);
    setup->sdp = g_strdup(sdp);
    return TRUE;
}

static gboolean read_stored_repair(Setup *setup, json_t *description, GError **error)
{
    const char *sdp = NULL, *source_sdp = NULL;

    if (!read_routes(setup, description, TRUE, error) ||
        !json_get_text(description, "sdp", &sdp, error) ||
        !json_get_text(description, "source_sdp", &source_sdp, error))
        return FALSE;
    setup->sdp = g_strdup(sdp);
    setup->source_sdp = g_strdup(source_sdp);
    return TRUE;
}

Setup *setup_from_description(json_t *description, GError **error)
{
    g_autoptr(Setup) setup = setup_new();

    if (read_direction(setup, description, error) && read_common(setup, description, error) &&
        json_require(description, "id ttl flows", error) &&
        json_get_hex(description, "id", setup->id, sizeof(setup->id), error) &&
        read_bearer(&setup->bearer, description, error) &&
        read_routes(setup, description, FALSE, error) &&
        read_sync(&setup->sync, description, SYNC_FIELDS " aligned", error) &&
        (setup->repairs ? read_stored_repair : read_stored_fec)(setup, description, error))
        return g_steal_pointer(&setup);
    return NULL;
}

static json_t *describe_address(json_t *parent, const char *name, const Address *address)
{
    json_t *object = json_object();

    json_object_set_new(object, "address", json_string(address->host));
    json_object_set_new(object, "port", json_integer(address->port));
    json_object_set_new(parent, name, object);
    return object;
}

static json_t *describe_flows(const Setup *setup, gboolean of_repair)
{
    json_t *flows = json_array();

    for (guint i = 0; i < setup->routes->len; i++) {
        if (setup_route(setup, i)->is_repair != of_repair)
            continue;

        json_t *flow = json_object();
        json_object_set_new(flow, "id", json_integer(setup_route(setup, i)->id));
        describe_address(flow, "send_to", &setup_route(setup, i)->ingest);
        if (setup_route(setup, i)->destination.port)
            describe_address(flow, "destination", &setup_route(setup, i)->destination);
        if (setup_route(setup, i)->rtcp_destination.port)
            describe_address(flow, "rtcp_destination", &setup_route(setup, i)->rtcp_destination);
        json_array_append_new(flows, flow);
    }
    return flows;
}

static json_t *describe_sources(const Setup *setup)
{
    json_t *sources = json_array();

    for (guint i = 0; i < setup->sources->len; i++) {
        g_autofree char *range = g_inet_address_mask_to_string(setup->sources->pdata[i]);

        json_array_append_new(sources, json_string(range));
    }
    return sources;
}

static json_t *describe_bearer(const Bearer *bearer)
{
    json_t *object = json_object();
    json_t *areas = json_array();

    for (guint i = 0; i < bearer->area_count; i++)
        json_array_append_new(areas, json_integer(bearer->areas[i]));
    json_object_set_new(object, "flow_id", json_integer(bearer->flow_id));
    describe_address(object, "send_to", &bearer->ingest);
    json_object_set_new(object, "qci", json_integer(bearer->qci));
    json_object_set_new(object, "guaranteed_bitrate", json_integer(bearer->guaranteed_bitrate));
    json_object_set_new(object, "service_areas", areas);
    return object;
}

static void describe_sync(json_t *parent, const Sync *sync)
{
    json_t *object = describe_address(parent, "sync", &sync->to);

    json_object_set_new(object, "period_ms", json_integer(sync->period_ms));
    json_object_set_new(object, "delay_ms", json_integer(sync->delay_ms));
    json_object_set_new(object, "aligned", json_boolean(sync->is_aligned));
}

static void describe_adaptive(json_t *parent, const Adaptive *a)
{
    json_t *object = json_object();

    json_object_set_new(object, "target_loss_ppm", json_integer(a->target_loss_ppm));
    json_object_set_new(object, "coverage_percent", json_integer(a->coverage_percent));
    json_object_set_new(object, "min_repair_percent", json_integer(a->min_repair_percent));
    json_object_set_new(object, "quorum", json_integer(a->quorum));
    json_object_set_new(parent, "adaptive", object);
}

static void describe_fec(json_t *object, const Setup *setup)
{
    describe_address(object, "repair", &setup->repair);
    json_object_set_new(object, "latency_ms", json_integer(setup->latency_ms));
    if (setup->repair_window_ms)
        json_object_set_new(object, "repair_window_ms", json_integer(setup->repair_window_ms));
    json_object_set_new(object, "scheme", json_string(setup->scheme->name));
    if (setup->framing != MCFEC_FRAMING_TRAILER)
        json_object_set_new(object, "framing", json_string(framing_name(setup->framing)));
    if (setup->dialect == MCFEC_DIALECT_3GPP)
        json_object_set_new(object, "dialect", json_string("3gpp"));
    if (setup->kmax)
        json_object_set_new(object, "kmax", json_integer(setup->kmax));
    if (setup_is_bearer(setup) && code_is_sequenced(setup_code(setup)))
        json_object_set_new(object, "payload_type", json_integer(setup->payload_type));
    json_object_set_new(object, "symbol_size", json_integer(setup->symbol_bytes));
    json_object_set_new(object, "mtu", json_integer(setup->mtu_bytes));
    json_object_set_new(object, "sdp", json_string(setup->sdp));
}

static void describe_repair(json_t *object, const Setup *setup)
{
    json_object_set_new(object, "direction", json_string("repair"));
    if (!setup->source_sdp)
        return;
    json_object_set_new(object, "repair_flows", describe_flows(setup, TRUE));
    json_object_set_new(object, "source_sdp", json_string(setup->source_sdp));
    json_object_set_new(object, "sdp", json_string(setup->sdp));
}

static void describe_rate(json_t *object, const Rate *rate)
{
    if (rate->code_rate > 0)
        json_object_set_new(object, "code_rate", json_real(rate->code_rate));
    else
        json_object_set_new(object, rate->max_bitrate ? "max_bitrate" : "repair_bitrate",
                            json_integer(MAX(rate->max_bitrate, rate->repair_bitrate)));
    json_object_set_new(object, "enabled", json_boolean(rate->enabled));
}

json_t *setup_describe(const Setup *setup)
{
    json_t *object = json_object();

    json_object_set_new(object, "id", json_string(setup->id));
    if (*setup->name)
        json_object_set_new(object, "name", json_string(setup->name));
    if (*setup->tmgi)
        json_object_set_new(object, "tmgi", json_string(setup->tmgi));
    if (setup_is_bearer(setup))
        json_object_set_new(object, "bearer", describe_bearer(&setup->bearer));
    json_object_set_new(object, "flows", describe_flows(setup, FALSE));
    if (!setup->repairs)
        describe_rate(object, &setup->rate);
    if (setup->dscp != SETUP_KEEPS_DSCP)
        json_object_set_new(object, "dscp", json_integer(setup->dscp));
    json_object_set_new(object, "ttl", json_integer(setup->ttl));
    if (setup->sources->len)
        json_object_set_new(object, "sources", describe_sources(setup));
    if (setup_has_sync(setup))
        describe_sync(object, &setup->sync);
    if (setup->adaptive.is_on)
        describe_adaptive(object, &setup->adaptive);
    if (setup->repairs)
        describe_repair(object, setup);
    else if (setup->scheme)
        describe_fec(object, setup);
    else
        json_object_set_new(object, "fec", json_boolean(FALSE));
    return object;
}

char *setup_describe_change(const Setup *before, const Setup *after)
{
    g_autoptr(json_t) old = setup_describe(before), new = setup_describe(after),
                      differing = json_object();
    const char *name;
    json_t *value;

    json_object_foreach(new, name, value) if (!json_equal(value, json_object_get(old, name)) &&
                                              !g_str_equal(name, "sdp"))
        json_object_set(differing, name, value);
    if (before->sources->len && !after->sources->len)
        json_object_set_new(differing, "sources", json_null());

    g_autofree char *text = json_dumps(differing, JSON_REAL_PRECISION(DBL_DIG));
    return g_strconcat("changed ", text, NULL);
}
