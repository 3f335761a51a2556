/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* What the library promises whatever the scheme: versions, reserved fields and the log. */
#include "scenario.h"

#include <mcfec/channel.h>
#include <string.h>

static void the_library_is_the_one_of_its_header(void)
{
    g_assert_cmpstr(mcfec_version(), ==, MCFEC_VERSION);
    g_assert_cmpuint(mcfec_abi(), ==, MCFEC_MAKE_ABI(MCFEC_ABI_MAJOR, MCFEC_ABI_MINOR));
}

static void each_reserved_byte_of_a_sender_must_be_zero(const test_scheme *scheme)
{
    mcfec_sender_config config;

    mcfec_sender_config_init(&config, scheme->scheme);

    mcfec_sender *sender = mcfec_sender_new(&config);
    for (size_t at = offsetof(mcfec_sender_config, reserved_flags); at < sizeof(config); at++) {
        if (at == offsetof(mcfec_sender_config, framing))
            at = offsetof(mcfec_sender_config, reserved);
        ((uint8_t *)&config)[at] = 1;
        g_assert_nonnull(strstr(mcfec_sender_config_check(&config), "reserved"));
        g_assert_null(mcfec_sender_new(&config));
        g_assert_cmpint(mcfec_sender_configure(sender, &config), ==, MCFEC_INVALID);
        ((uint8_t *)&config)[at] = 0;
    }
    mcfec_sender_free(sender);
}

static void so_must_those_of_a_receiver_and_a_channel(void)
{
    mcfec_receiver_config receiver;
    mcfec_channel_config channel;

    for (size_t at = 0; at < sizeof(channel.reserved); at++) {
        mcfec_receiver_config_init(&receiver, MCFEC_RAPTOR);
        mcfec_channel_config_init(&channel);
        receiver.reserved[at % sizeof(receiver.reserved)] = ((uint8_t *)channel.reserved)[at] = 1;
        g_assert_nonnull(strstr(mcfec_receiver_config_check(&receiver), "reserved"));
        g_assert_null(mcfec_receiver_new(&receiver));
        g_assert_null(mcfec_channel_new(&channel));
    }
}

static unsigned count_in(const GString *log, const char *words)
{
    unsigned count = 0;

    for (const char *at = log->str; (at = strstr(at, words)); at++)
        count++;
    return count;
}

static void the_log_has_each_recovery_loss_and_restart(const test_scheme *scheme)
{
    for (int eventful = 0; eventful <= 1; eventful++) {
        g_autoptr(scenario) s = scenario_new(scheme);
        g_autoptr(GString) log = s->log = g_string_new("");

        scenario_stream(s, 500);
        scenario_wait(s, BUDGET);
        if (eventful) {
            scenario_restart(s);
            scenario_stream(s, 50);
            scenario_lose_source(s, 60, 63);
            scenario_fade(s, 2000 * MS, 3000 * MS);
        }
        scenario_receive(s);
        g_assert_cmpint(log->len > 0, ==, eventful);
        g_assert_cmpuint(count_in(log, ": recovered "), ==, s->stats.recovered);
        g_assert_cmpuint(count_in(log, "solved too late"), ==, s->stats.late);
        g_assert_cmpuint(count_in(log, "too little repair"), ==, eventful);
        g_assert_cmpuint(count_in(log, "restarts here"), ==, eventful);
    }
}

static void the_log_says_when_no_repair_comes(const test_scheme *scheme)
{
    g_autoptr(scenario) s = scenario_new(scheme);
    g_autoptr(GString) log = s->log = g_string_new("");

    s->tx.enabled = false;
    scenario_stream(s, 200);
    scenario_lose_source(s, 60, 63);
    scenario_receive(s);
    g_assert_cmpuint(count_in(log, "no repair is coming"), >, 0);
    g_assert_cmpuint(count_in(log, "too little repair"), ==, 0);
}

static void the_log_has_a_change_of_size(const test_scheme *scheme)
{
    g_autoptr(scenario) s = scenario_new(scheme);
    g_autoptr(GString) log = s->log = g_string_new("");

    s->tx.symbol_bytes = 200;
    scenario_stream(s, 100);
    scenario_receive(s);
    g_assert_cmpuint(count_in(log, "to 200 bytes"), ==, 1);
    g_assert_cmpuint(count_in(log, "gave up"), ==, 0);
}

int main(int argc, char **argv)
{
    g_test_init(&argc, &argv, NULL);
    ADD_TEST(the_library_is_the_one_of_its_header);
    ADD_SCHEME_TEST(each_reserved_byte_of_a_sender_must_be_zero);
    ADD_TEST(so_must_those_of_a_receiver_and_a_channel);
    ADD_ANY_FRAMING_TEST(the_log_has_each_recovery_loss_and_restart);
    ADD_SIZED_TEST(the_log_has_a_change_of_size);
    ADD_ANY_FRAMING_TEST(the_log_says_when_no_repair_comes);
    return g_test_run();
}
