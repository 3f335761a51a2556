/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Reads the input as the AVPs of a GCS-Action-Request, and answers it twice, so that the second
 * finds what the first has made. Whatever is set up must come back from the state file's form. No
 * packet comes to this registry, so it sends none. */
#include "fuzz.h"
#include "gateway/mb2c/request.h"
#include "gateway/state/setup_json.h"
#include "util/big_endian.h"

#define PEER "a.localdomain"

enum {
    HEADER_BYTES = 20
};

static void say_nothing(G_GNUC_UNUSED const char *text)
{
}

static void log_nothing(G_GNUC_UNUSED int level, G_GNUC_UNUSED const char *format,
                        G_GNUC_UNUSED va_list args)
{
}

static Registry *open_site(void)
{
    static RegistryConfig config = { .allow_list = { .first_port = 29000, .last_port = 29099 },
                                     .ingest = { "127.0.0.1", 0 },
                                     .threads = 1 };

    g_set_print_handler(say_nothing);
    g_set_printerr_handler(say_nothing);
    fd_log_handler_register(log_nothing);
    REQUIRE(fd_core_initialize() == 0);
    avps_define();
    config.allow_list.allowed = ranges_parse((char *[]){ "127.0.0.0/8", NULL }, NULL);
    config.allow_list.ingest = address_to_sock_addr(&config.ingest);
    return registry_new(&config, NULL);
}

static struct msg *parse(const uint8_t *data, size_t bytes)
{
    guint8 *buffer = calloc(1, HEADER_BYTES + bytes);
    struct fd_pei fault = { 0 };
    struct msg *request = NULL;

    REQUIRE(buffer);
    write_be32(buffer, 1 << 24 | (HEADER_BYTES + bytes));
    write_be32(buffer + 4, (CMD_FLAG_REQUEST | CMD_FLAG_PROXIABLE) * (1U << 24) | COMMAND_ACTION);
    write_be32(buffer + 8, MB2C_APPLICATION);
    memcpy(buffer + HEADER_BYTES, data, bytes);
    if (fd_msg_parse_buffer(&buffer, HEADER_BYTES + bytes, &request) != 0) {
        free(buffer);
        return NULL;
    }
    if (fd_msg_parse_rules(request, fd_g_config->cnf_dict, &fault) == 0 &&
        fd_msg_source_set(request, PEER, strlen(PEER)) == 0)
        return request;
    if (fault.pei_avp_free)
        fd_msg_free(fault.pei_avp);
    fd_msg_free(request);
    return NULL;
}

static void check_comes_back(const Setup *setup)
{
    g_autoptr(json_t) description = setup_describe(setup);
    g_autofree char *text = json_write(description);
    g_autoptr(json_t) stored = json_read(text, strlen(text), NULL);
    REQUIRE(stored);

    g_autoptr(Setup) restored = setup_from_description(stored, NULL);
    REQUIRE(restored && (!setup->scheme || setup_has_same_code(setup, restored)));
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t bytes)
{
    static Registry *registry;
    const NodeSettings node = { .peers = (char *[]){ PEER, NULL }, .relays = (char *[]){ NULL } };
    const TmgiPool pool = { .first = 1, .last = 300, .plmn = 0x00f110, .lifetime_s = 60 };
    g_autoptr(Leases) none = leases_new();
    g_auto(RequestContext) context = { 0 };

    registry = registry ? registry : open_site();
    request_context_init(&context, registry, &pool);

    struct msg *request = parse(data, bytes), *answer;
    for (int n = 0; request && n < 2; n++) {
        REQUIRE(fd_msg_new(NULL, 0, &answer) == 0);
        request_answer(&context, &node, request, answer);
        REQUIRE(fd_msg_update_length(answer) == 0 && avp_find(answer, AVP_RESTART_COUNTER));
        fd_msg_free(answer);
    }
    for (guint i = 0; i < registry->instances->len; i++)
        check_comes_back(((Instance *)registry->instances->pdata[i])->setup);
    REQUIRE(registry_set_leases(registry, none, NULL) && !registry->instances->len);
    if (request)
        fd_msg_free(request);
    return 0;
}
