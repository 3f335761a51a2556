/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Reads the input as a request to set up, a request to change, and a state file. What a request
 * sets up must come back unchanged from the state file's form. */
#include "fuzz.h"
#include "gateway/http/setup_request.h"
#include "gateway/state/state_file.h"

static char *describe(const Setup *setup)
{
    g_autoptr(json_t) description = setup_describe(setup);

    return json_write(description);
}

static void check_comes_back(Setup *setup)
{
    memset(setup->id, 'a', sizeof(setup->id) - 1);
    for (guint i = 0; i < setup->routes->len; i++)
        setup_route(setup, i)->ingest = (Address){ "127.0.0.1", 20000 };

    g_autofree char *before = describe(setup);
    g_autoptr(json_t) stored = json_read(before, strlen(before), NULL);
    REQUIRE(stored);

    g_autoptr(Setup) restored = setup_from_description(stored, NULL);
    REQUIRE(restored);

    g_autofree char *after = describe(restored);
    REQUIRE(g_str_equal(before, after));
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t bytes)
{
    g_autoptr(GError) error = NULL;
    g_auto(State) state = { 0 };
    const gboolean is_state = state_parse(&state, (const char *)data, bytes, &error);
    g_autoptr(json_t) request = json_read((const char *)data, bytes, NULL);
    g_autofree char *sdp = NULL;

    REQUIRE(is_state == !error);
    g_clear_error(&error);
    if (!request)
        return 0;

    g_autoptr(Setup) changed = setup_new();
    changed->rate.max_bitrate = SETUP_MIN_BITRATE;
    setup_change(changed, request, NULL);

    g_autoptr(Setup) setup = setup_request_read(request, &(RegistryConfig){ 0 }, &sdp, &error);
    REQUIRE(!setup != !error);
    if (setup)
        check_comes_back(setup);
    return 0;
}
