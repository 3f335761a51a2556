/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "gateway/http/api.h"

#include "gateway/http/metrics.h"
#include "gateway/http/setup_request.h"
#include "gateway/refusal.h"

static void answer(SoupServerMessage *message, guint status, const char *type, char *taken)
{
    soup_server_message_set_status(message, status, NULL);
    soup_server_message_set_response(message, type, SOUP_MEMORY_TAKE, taken, strlen(taken));
}

static void answer_json(SoupServerMessage *message, guint status, json_t *taken)
{
    answer(message, status, "application/json", json_write(taken));
    json_decref(taken);
}

static void add_header(SoupServerMessage *message, const char *name, const char *value)
{
    soup_message_headers_replace(soup_server_message_get_response_headers(message), name, value);
}

char *api_error_text(const GError *error)
{
    g_autoptr(json_t) object = json_object();
    g_autofree char *text = g_utf8_make_valid(error->message, -1);

    json_object_set_new(object, "error", json_string(text));
    return json_write(object);
}

void api_refuse(SoupServerMessage *message, const GError *error)
{
    const guint status = error->domain == REFUSAL ? (guint)error->code : REFUSAL_FAULT;

    if (status == REFUSAL_NO_TOKEN)
        add_header(message, "WWW-Authenticate", "Bearer");
    answer(message, status, "application/json", api_error_text(error));
}

static json_t *read_body(SoupServerMessage *message, GError **error)
{
    const SoupMessageBody *body = soup_server_message_get_request_body(message);

    return json_read(body->length ? body->data : "", body->length, error);
}

static void add_warnings(json_t *report, const GPtrArray *warnings)
{
    if (!warnings->len)
        return;

    json_t *list = json_array();
    for (guint i = 0; i < warnings->len; i++)
        json_array_append_new(list, json_string(warnings->pdata[i]));
    json_object_set_new(report, "warnings", list);
}

static void set_up(Registry *registry, SoupServerMessage *message, GError **error)
{
    g_autoptr(json_t) request = read_body(message, error);
    g_autofree char *sdp = NULL;
    Setup *setup = request ? setup_request_read(request, registry->config, &sdp, error) : NULL;
    const Instance *instance = setup ? registry_set_up(registry, setup, error) : NULL;

    if (!instance)
        return;

    g_autofree char *location = g_strconcat("/fec/", instance->setup->id, NULL);
    json_t *report = metrics_of_instance(instance);
    if (sdp && !instance->setup->adaptive.is_on)
        json_object_set_new(report, "sdp", json_string(sdp));
    add_warnings(report, instance->setup->warnings);
    add_header(message, "Location", location);
    answer_json(message, SOUP_STATUS_CREATED, report);
}

static void list(const Registry *registry, SoupServerMessage *message, const char *tmgi)
{
    json_t *object = json_object();
    json_t *reports = json_array();

    for (guint i = 0; i < registry->instances->len; i++) {
        const Instance *instance = registry->instances->pdata[i];

        if (!tmgi || !g_ascii_strcasecmp(tmgi, instance->setup->tmgi))
            json_array_append_new(reports, metrics_of_instance(instance));
    }
    json_object_set_new(object, "instances", reports);
    answer_json(message, SOUP_STATUS_OK, object);
}

static void change(Registry *registry, Instance *instance, SoupServerMessage *message,
                   GError **error)
{
    g_autoptr(json_t) request = read_body(message, error);
    g_autoptr(Setup) setup = setup_copy(instance->setup);

    if (request && rate_change(&setup->rate, request, error) &&
        registry_change(registry, instance, g_steal_pointer(&setup), error))
        answer_json(message, SOUP_STATUS_OK, metrics_of_instance(instance));
}

static void release_only_fec(Registry *registry, Instance *instance, SoupServerMessage *message,
                             GError **error)
{
    const gboolean had_fec = instance->setup->scheme != NULL;
    Setup *setup = setup_copy(instance->setup);

    setup_drop_fec(setup);
    if (!registry_change(registry, instance, setup, error))
        return;
    if (had_fec)
        registry_tell(registry, setup, ENDING_OF_FEC);
    answer_json(message, SOUP_STATUS_OK, metrics_of_instance(instance));
}

static void release(Registry *registry, Instance *instance, SoupServerMessage *message,
                    GHashTable *query, GError **error)
{
    const char *flows = query ? g_hash_table_lookup(query, "flows") : NULL;
    g_autoptr(Setup) ended = setup_copy(instance->setup);

    if (!g_strcmp0(flows, "keep")) {
        release_only_fec(registry, instance, message, error);
    } else if (flows) {
        g_set_error(error, REFUSAL, REFUSAL_MALFORMED, "flows must be keep, or be left out");
    } else if (registry_release(registry, instance, error)) {
        registry_tell(registry, ended, ENDING_OF_BEARER);
        soup_server_message_set_status(message, SOUP_STATUS_NO_CONTENT, NULL);
    }
}

static void list_tmgis(const Registry *registry, SoupServerMessage *message)
{
    json_t *object = json_object();

    json_object_set_new(object, "tmgis", leases_describe(registry->leases));
    answer_json(message, SOUP_STATUS_OK, object);
}

gboolean api_is_probe(const char *path)
{
    return g_str_equal(path, "/healthz") || g_str_equal(path, "/readyz");
}

static void probe(Registry *registry, SoupServerMessage *message, gboolean asks_if_ready,
                  GError **error)
{
    const char *fault = !worker_pool_is_healthy(registry->workers) ? "a worker is stuck"
                        : asks_if_ready                            ? registry_check_ready(registry)
                                                                   : NULL;

    if (fault)
        g_set_error_literal(error, REFUSAL, REFUSAL_FULL, fault);
    else
        answer(message, SOUP_STATUS_OK, "text/plain", g_strdup("ok\n"));
}

static void refuse_method(SoupServerMessage *message, const char *allowed, GError **error)
{
    add_header(message, "Allow", allowed);
    g_set_error(error, REFUSAL, REFUSAL_METHOD, "this path takes only %s", allowed);
}

static gboolean has_method(SoupServerMessage *message, const char *wanted)
{
    const char *method = soup_server_message_get_method(message);

    return g_str_equal(g_str_equal(method, "HEAD") ? "GET" : method, wanted);
}

static void route_instance(Registry *registry, SoupServerMessage *message, const char *id,
                           GHashTable *query, GError **error)
{
    Instance *instance = registry_find(registry, id);

    if (!instance)
        g_set_error(error, REFUSAL, REFUSAL_NOT_FOUND, "there is no instance \"%.100s\"", id);
    else if (has_method(message, "GET"))
        answer_json(message, SOUP_STATUS_OK, metrics_of_instance(instance));
    else if (instance->setup->repairs && (has_method(message, "PATCH") || query))
        g_set_error(error, REFUSAL, REFUSAL_MALFORMED,
                    "an instance that repairs cannot be changed");
    else if (has_method(message, "PATCH"))
        change(registry, instance, message, error);
    else if (has_method(message, "DELETE"))
        release(registry, instance, message, query, error);
    else
        refuse_method(message, "GET, PATCH, DELETE", error);
}

void api_handle(G_GNUC_UNUSED SoupServer *server, SoupServerMessage *message, const char *path,
                GHashTable *query, gpointer registry)
{
    const gboolean is_list = g_str_equal(path, "/fec") || g_str_equal(path, "/fec/");
    const gboolean is_metrics = g_str_equal(path, "/metrics"),
                   is_tmgis = g_str_equal(path, "/tmgis");
    g_autoptr(GError) error = NULL;

    if (is_list && has_method(message, "POST"))
        set_up(registry, message, &error);
    else if (is_list && has_method(message, "GET"))
        list(registry, message, query ? g_hash_table_lookup(query, "tmgi") : NULL);
    else if (is_metrics && has_method(message, "GET"))
        answer(message, SOUP_STATUS_OK, "text/plain; version=0.0.4",
               metrics_for_prometheus(registry));
    else if (is_tmgis && has_method(message, "GET"))
        list_tmgis(registry, message);
    else if (api_is_probe(path) && has_method(message, "GET"))
        probe(registry, message, g_str_equal(path, "/readyz"), &error);
    else if (is_list || is_metrics || is_tmgis || api_is_probe(path))
        refuse_method(message, is_list ? "GET, POST" : "GET", &error);
    else if (g_str_has_prefix(path, "/fec/"))
        route_instance(registry, message, path + strlen("/fec/"), query, &error);
    else
        g_set_error(&error, REFUSAL, REFUSAL_NOT_FOUND,
                    "the paths are /fec, /fec/ID, /tmgis, /metrics, /healthz and /readyz");
    if (error)
        api_refuse(message, error);
}
