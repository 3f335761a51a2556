/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "fault_script.h"

#include <stdlib.h>

static int pick(GRand *rand, int low, int high)
{
    return g_rand_int_range(rand, low, high + 1);
}

static bool one_in(GRand *rand, int count)
{
    return pick(rand, 1, count) == 1;
}

static void add(fault_script *script, event e)
{
    g_assert_cmpuint(script->count, <, MAX_EVENTS);
    script->events[script->count++] = e;
}

/* A third are taps of the talk key. The others' rates differ by up to twenty times. */
static event pick_talk(GRand *rand)
{
    static const int frames[][2] = { { 10, 1 }, { 20, 1 }, { 40, 1 }, { 40, 4 }, { 20, 10 } };
    const int *frame = frames[pick(rand, 0, G_N_ELEMENTS(frames) - 1)];

    if (one_in(rand, 3))
        return (event){ EVENT_TALK, 0, 20 * pick(rand, 1, 3), 20, 1 };
    return (event){ EVENT_TALK, 0, pick(rand, 50, frame[1] > 4 ? 400 : 1500), frame[0], frame[1] };
}

/* Returns how long they take. */
static int add_talks(fault_script *script, GRand *rand, bool restarts)
{
    int length_ms = 0;

    for (int talks = pick(rand, 1, 5); talks > 0; talks--) {
        add(script, pick_talk(rand));
        length_ms += script->events[script->count - 1].length_ms;
        if (!one_in(rand, 3)) {
            const int pause_ms = pick(rand, 1, one_in(rand, 2) ? 2 * script->budget_ms : 3000);

            add(script, (event){ .kind = EVENT_PAUSE, .length_ms = pause_ms });
            length_ms += pause_ms;
        }
        if (restarts && !one_in(rand, 3))
            add(script, (event){ .kind = EVENT_RESTART });
    }
    return length_ms;
}

static void add_sometime(fault_script *script, GRand *rand, int length_ms, event e)
{
    e.at_ms = pick(rand, 0, length_ms - 1);
    e.length_ms = MIN(e.length_ms, length_ms - e.at_ms);
    add(script, e);
}

static void add_network(fault_script *script, GRand *rand, int length_ms)
{
    const int quarter_ms = script->budget_ms / 4;

    if (!one_in(rand, 5))
        add(script, (event){ EVENT_LOSS, 0, length_ms, pick(rand, 1, 25), 0 });
    for (int fades = pick(rand, 0, 3); fades > 0; fades--)
        add_sometime(script, rand, length_ms,
                     (event){ .kind = EVENT_FADE,
                              .length_ms = pick(rand, 10, one_in(rand, 4) ? 1500 : 250) });
    if (one_in(rand, 3))
        add_sometime(script, rand, length_ms,
                     (event){ EVENT_REORDERING, 0, 3000, pick(rand, 1, quarter_ms), 0 });
    if (one_in(rand, 4))
        add_sometime(script, rand, length_ms,
                     (event){ EVENT_COPIES, 0, 3000, pick(rand, 1, 100), 0 });
    if (one_in(rand, 5))
        add_sometime(script, rand, length_ms,
                     (event){ EVENT_DAMAGE, 0, 3000, pick(rand, 1, 10), 0 });
    if (one_in(rand, 4))
        add(script, (event){ .kind = EVENT_SKEW, .amount = pick(rand, -quarter_ms, quarter_ms) });
    if (one_in(rand, 5))
        add(script, (event){ .kind = EVENT_SECOND_PATH, .amount = pick(rand, 300, 3000) });
}

fault_script fault_script_new(const test_scheme *scheme, guint32 seed)
{
    g_autoptr(GRand) rand = g_rand_new_with_seed(seed);
    fault_script script = { .scheme = scheme, .seed = seed };
    const bool restarts = !one_in(rand, 3);

    script.budget_ms = one_in(rand, 4) ? 240 : 480;
    script.code_rate = pick(rand, 40, 75) / 100.0;
    script.is_ordered = one_in(rand, 2);
    script.repairs_at_once = one_in(rand, 3);
    script.has_equal_packets = !one_in(rand, 3);
    script.shares_ssrc = one_in(rand, 2);
    script.guesses_size = one_in(rand, 5);
    script.has_long_window =
        !scheme_has_blocks(scheme) && scheme->framing != MCFEC_FRAMING_INBAND && seed % 4 == 3;

    const int length_ms = add_talks(&script, rand, restarts);
    if (restarts && one_in(rand, 3))
        add_sometime(
            &script, rand, length_ms,
            (event){ EVENT_SECOND_SENDER, 0, pick(rand, 20, 2000), 10 << pick(rand, 0, 2), 1 });
    if (!restarts && one_in(rand, 2))
        add(&script, (event){ .kind = EVENT_WRAP,
                              .amount = pick(rand, 1, scheme_has_blocks(scheme) ? 8 : 200) });
    add_network(&script, rand, length_ms);
    if (scheme_has_trailers(scheme) && one_in(rand, 3))
        add(&script,
            (event){ .kind = EVENT_SECOND_FLOW,
                     .amount = pick(rand, 1, script.budget_ms / 8) * (one_in(rand, 2) ? 1 : -1) });
    return script;
}

int fault_script_most(const fault_script *script, event_kind kind)
{
    int most = 0;

    for (unsigned i = 0; i < script->count; i++)
        if (script->events[i].kind == kind)
            most = MAX(most, abs(script->events[i].amount));
    return most;
}

static void print_event(const event *e, GString *text)
{
    static const struct {
        const char *name, *unit;
    } words[EVENT_KINDS] = {
        [EVENT_TALK] = { "talk", " ms apart" },
        [EVENT_PAUSE] = { "pause", NULL },
        [EVENT_RESTART] = { "restart", NULL },
        [EVENT_SECOND_SENDER] = { "second sender", " ms apart" },
        [EVENT_LOSS] = { "loss", "%" },
        [EVENT_FADE] = { "fade", NULL },
        [EVENT_REORDERING] = { "reordering", " ms" },
        [EVENT_COPIES] = { "copies", "%" },
        [EVENT_DAMAGE] = { "damage", "%" },
        [EVENT_SECOND_PATH] = { "second path", " ms behind" },
        [EVENT_SKEW] = { "repair", " ms behind" },
        [EVENT_SECOND_FLOW] = { "second flow", " ms behind" },
        [EVENT_WRAP] = { "numbering", " before the wrap" },
    };

    g_string_append_printf(text, "  %s", words[e->kind].name);
    if (e->kind >= EVENT_SECOND_SENDER && e->length_ms)
        g_string_append_printf(text, " at %d ms", e->at_ms);
    if (e->length_ms)
        g_string_append_printf(text, " for %d ms", e->length_ms);
    if (e->frame_packets)
        g_string_append_printf(text, ", frames of %d", e->frame_packets);
    if (words[e->kind].unit)
        g_string_append_printf(text, ", %d%s", e->amount, words[e->kind].unit);
    g_string_append_c(text, '\n');
}

void fault_script_print(const fault_script *script, GString *text)
{
    g_string_append_printf(
        text, "  %s, budget %d ms, code rate %.2f%s%s%s%s%s%s\n", script->scheme->name,
        script->budget_ms, script->code_rate, script->is_ordered ? ", ordered" : "",
        script->repairs_at_once ? ", repair at once" : "",
        script->has_equal_packets ? ", equal packets" : "", script->shares_ssrc ? ", one SSRC" : "",
        script->guesses_size ? ", size guessed" : "",
        script->has_long_window ? ", long window" : "");
    for (unsigned i = 0; i < script->count; i++)
        print_event(&script->events[i], text);
}
