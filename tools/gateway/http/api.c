/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "gateway/http/api.h"

#include "gateway/http/metrics.h"
#include "gateway/http/setup_request.h"
#include "gateway/log.h"
#include "gateway/refusal.h"

#include <libsoup/soup.h>

GResource *openapi_get_resource(void);

/* One request on its way through a route */
typedef struct Call {
    Registry *registry;
    const ApiRequest *request;
    GHashTable *query;
    Instance *instance; /* that the path names */
    ApiReply *reply;
    GError *error;
} Call;

void api_request_clear(ApiRequest *request)
{
    g_free(request->method);
    g_free(request->path);
    g_free(request->query);
    g_free(request->who);
    g_clear_pointer(&request->body, g_bytes_unref);
}

void api_reply_clear(ApiReply *reply)
{
    g_free(reply->body);
    g_free(reply->header_value);
}

static void answer(ApiReply *reply, guint status, const char *type, char *taken)
{
    reply->status = status;
    reply->type = type;
    reply->body = taken;
}

static void answer_json(ApiReply *reply, guint status, json_t *taken)
{
    answer(reply, status, "application/json", json_write(taken));
    json_decref(taken);
}

static void add_header(ApiReply *reply, const char *name, char *taken)
{
    reply->header = name;
    reply->header_value = taken;
}

gboolean api_is_probe(const char *path)
{
    return g_str_equal(path, "/healthz") || g_str_equal(path, "/readyz");
}

void api_refuse(const ApiRequest *request, const GError *error, ApiReply *reply)
{
    const guint status = error->domain == REFUSAL ? (guint)error->code : REFUSAL_FAULT;
    g_autofree char *text = g_utf8_make_valid(error->message, -1);

    if (status == REFUSAL_NO_TOKEN)
        add_header(reply, "WWW-Authenticate", g_strdup("Bearer"));
    answer_json(reply, status, json_pack("{ss}", "error", text));
    log_line(LOG_REFUSAL, request->who, "%.20s %.100s is refused with %u: %s", request->method,
             request->path, status, text);
}

static json_t *read_body(Call *c)
{
    gsize size;
    const char *data = g_bytes_get_data(c->request->body, &size);

    return json_read(size ? data : "", size, &c->error);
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

static void set_up(Call *c)
{
    g_autoptr(json_t) request = read_body(c);
    g_autofree char *sdp = NULL;
    Setup *setup =
        request ? setup_request_read(request, c->registry->config, &sdp, &c->error) : NULL;
    const Instance *instance = setup ? registry_set_up(c->registry, setup, &c->error) : NULL;

    if (!instance)
        return;

    json_t *report = metrics_of_instance(instance);
    if (sdp && !instance->setup->adaptive.is_on)
        json_object_set_new(report, "sdp", json_string(sdp));
    add_warnings(report, instance->setup->warnings);
    add_header(c->reply, "Location", g_strconcat("/fec/", instance->setup->id, NULL));
    answer_json(c->reply, SOUP_STATUS_CREATED, report);
}

static void list(Call *c)
{
    const char *tmgi = g_hash_table_lookup(c->query, "tmgi"),
               *name = g_hash_table_lookup(c->query, "name");
    json_t *reports = json_array();

    for (guint i = 0; i < c->registry->instances->len; i++) {
        const Instance *instance = c->registry->instances->pdata[i];

        if ((!tmgi || !g_ascii_strcasecmp(tmgi, instance->setup->tmgi)) &&
            (!name || g_str_equal(name, instance->setup->name)))
            json_array_append_new(reports, metrics_of_instance(instance));
    }
    answer_json(c->reply, SOUP_STATUS_OK, json_pack("{so}", "instances", reports));
}

static void show(Call *c)
{
    answer_json(c->reply, SOUP_STATUS_OK, metrics_of_instance(c->instance));
}

static void change(Call *c)
{
    g_autoptr(json_t) request = read_body(c);
    g_autoptr(Setup) setup = setup_copy(c->instance->setup);

    if (request && setup_change(setup, request, &c->error) &&
        registry_change(c->registry, c->instance, g_steal_pointer(&setup), &c->error))
        show(c);
}

static void release_only_fec(Call *c)
{
    const gboolean had_fec = c->instance->setup->scheme != NULL;
    Setup *setup = setup_copy(c->instance->setup);

    setup_drop_fec(setup);
    if (!registry_change(c->registry, c->instance, setup, &c->error))
        return;
    if (had_fec)
        registry_tell(c->registry, setup, ENDING_OF_FEC);
    show(c);
}

static void release(Call *c)
{
    const char *flows = g_hash_table_lookup(c->query, "flows");
    g_autoptr(Setup) ended = setup_copy(c->instance->setup);

    if (flows && ended->repairs) {
        g_set_error(&c->error, REFUSAL, REFUSAL_MALFORMED,
                    "an instance that repairs has no FEC of its own to release");
    } else if (!g_strcmp0(flows, "keep")) {
        release_only_fec(c);
    } else if (flows) {
        g_set_error(&c->error, REFUSAL, REFUSAL_MALFORMED, "flows must be keep, or be left out");
    } else if (registry_release(c->registry, c->instance, &c->error)) {
        registry_tell(c->registry, ended, ENDING_OF_BEARER);
        c->reply->status = SOUP_STATUS_NO_CONTENT;
    }
}

static void list_tmgis(Call *c)
{
    answer_json(c->reply, SOUP_STATUS_OK,
                json_pack("{so}", "tmgis", leases_describe(c->registry->leases)));
}

static void show_metrics(Call *c)
{
    answer(c->reply, SOUP_STATUS_OK, "text/plain; version=0.0.4",
           metrics_for_prometheus(c->registry));
}

static void show_openapi(Call *c)
{
    g_autoptr(GBytes) file =
        g_resource_lookup_data(openapi_get_resource(), "/gateway.openapi.json", 0, NULL);

    answer(c->reply, SOUP_STATUS_OK, "application/json", g_strdup(g_bytes_get_data(file, NULL)));
}

static void answer_probe(Call *c, const char *fault)
{
    if (fault)
        g_set_error_literal(&c->error, REFUSAL, REFUSAL_FULL, fault);
    else
        answer(c->reply, SOUP_STATUS_OK, "text/plain", g_strdup("ok\n"));
}

static void probe_health(Call *c)
{
    answer_probe(c, registry_check_health(c->registry));
}

static void probe_readiness(Call *c)
{
    const char *fault = registry_check_health(c->registry);

    answer_probe(c, fault ? fault : registry_check_ready(c->registry));
}

typedef struct ApiRoute {
    const char *path, *method;
    void (*serve)(Call *c);
    const char *parameter; /* the only one that a change may have, or NULL */
} ApiRoute;

#define INSTANCE_PATH "/fec/ID"

static const ApiRoute routes[] = {
    { "/fec", "GET", list, NULL },
    { "/fec", "POST", set_up, NULL },
    { INSTANCE_PATH, "GET", show, NULL },
    { INSTANCE_PATH, "PATCH", change, NULL },
    { INSTANCE_PATH, "DELETE", release, "flows" },
    { "/tmgis", "GET", list_tmgis, NULL },
    { "/metrics", "GET", show_metrics, NULL },
    { "/openapi.json", "GET", show_openapi, NULL },
    { "/healthz", "GET", probe_health, NULL },
    { "/readyz", "GET", probe_readiness, NULL },
};

static const ApiRoute *find_route(Call *c, const char *path)
{
    const char *method = g_str_equal(c->request->method, "HEAD") ? "GET" : c->request->method;
    g_autoptr(GString) methods = g_string_new(""), paths = g_string_new("");

    for (const ApiRoute *r = routes; r < routes + G_N_ELEMENTS(routes); r++) {
        if (r == routes || !g_str_equal(r->path, r[-1].path))
            g_string_append_printf(paths, "%s%s", paths->len ? ", " : "", r->path);
        if (!g_str_equal(r->path, path))
            continue;
        if (g_str_equal(r->method, method))
            return r;
        g_string_append_printf(methods, "%s%s", methods->len ? ", " : "", r->method);
    }
    if (!methods->len) {
        g_set_error(&c->error, REFUSAL, REFUSAL_NOT_FOUND, "the paths are %s", paths->str);
        return NULL;
    }
    add_header(c->reply, "Allow", g_strdup(methods->str));
    g_set_error(&c->error, REFUSAL, REFUSAL_METHOD, "this path takes only %s", methods->str);
    return NULL;
}

/* A misspelt parameter must not turn one change into another. */
static gboolean check_change(Call *c, const ApiRoute *route)
{
    const char *query = c->request->query;

    if (c->instance && *c->instance->setup->declaration)
        return refuse(&c->error, REFUSAL_CONFLICT,
                      "the settings file declares this instance: change it there");
    if (!query || !*query ||
        (route->parameter && !strchr(query, '&') &&
         g_hash_table_contains(c->query, route->parameter)))
        return TRUE;
    return route->parameter
               ? malformed(&c->error, "the only parameter here is %s=VALUE", route->parameter)
               : malformed(&c->error, "this request takes no parameter");
}

static void serve(Call *c)
{
    const char *path = g_str_equal(c->request->path, "/fec/") ? "/fec" : c->request->path;
    const char *id = g_str_has_prefix(path, "/fec/") ? path + strlen("/fec/") : NULL;

    if (id && !(c->instance = registry_find(c->registry, id))) {
        g_set_error(&c->error, REFUSAL, REFUSAL_NOT_FOUND, "there is no instance \"%.100s\"", id);
        return;
    }

    const ApiRoute *route = find_route(c, id ? INSTANCE_PATH : path);
    if (route && (g_str_equal(route->method, "GET") || check_change(c, route)))
        route->serve(c);
}

void api_answer(Registry *registry, const ApiRequest *request, ApiReply *reply)
{
    g_autoptr(GHashTable) query = soup_form_decode(request->query ? request->query : "");
    Call c = { registry, request, query, .reply = reply };

    registry->who = request->who;
    serve(&c);
    registry->who = NULL;
    if (c.error)
        api_refuse(request, c.error, reply);
    g_clear_error(&c.error);
}
