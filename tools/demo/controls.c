/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "demo/controls.h"

#include "channel/presets.h"

/* About as long as the longest that a walker meets in a minute. */
#define FORCED_FADE_MS 150

/* Repair for 100 of media, in symbols */
static const double repair_steps[] = { 10, 25, 50, 75, 100, 150, 200, 300 };

Controls controls_new(const DemoOptions *o, Source *source, RadioLink *link)
{
    return (Controls){ o, source, link, .code_rate = o->code_rate, .heard_side = o->heard_side };
}

const char *const *controls_list_keys(const Controls *c)
{
    static const char *const keys[] = { "S",      "sound", "C V",        "channel", "+ −",
                                        "repair", "F",     "FEC on/off", "X",       "fade",
                                        "Space",  "pause", "Q",          "quit",    NULL };

    return source_has_sound(c->source) ? keys : keys + 2;
}

static char *describe_model(const mcfec_markov *m)
{
    const char *name = channel_name(m), *percent = strchr(name, '-');
    const double bad = m->p > 0 ? m->p / (m->p + m->q) : 0;

    if (g_str_equal(name, "none"))
        return g_strdup("none (perfect reception)");
    if (percent)
        return g_strdup_printf("%s (%s, %s%% of data lost)", name,
                               g_str_has_prefix(name, "pedestrian") ? "viewer on foot"
                                                                    : "viewer in a fast vehicle",
                               percent + 1);
    return g_strdup_printf("your model (%.2g%% of data lost)",
                           100 * (bad * m->loss_bad + (1 - bad) * m->loss_good));
}

static const mcfec_markov *leg_at(const DemoOptions *o, gint64 time_ns)
{
    const mcfec_leg *leg = o->radio.journey;
    gint64 total_ns = 0;

    for (size_t i = 0; i < o->radio.journey_legs; i++)
        total_ns += leg[i].duration_ns;
    for (time_ns %= MAX(total_ns, 1); time_ns >= leg->duration_ns; leg++)
        time_ns -= leg->duration_ns;
    return &leg->markov;
}

char *controls_describe_channel(const Controls *c, gint64 time_ns)
{
    const DemoOptions *o = c->options;

    if (c->preset)
        return describe_model(mcfec_markov_preset(c->preset));
    if (o->radio.trace) {
        g_autofree char *name = bearer_options_name(&o->bearer);

        return g_strconcat("the trace ", name, NULL);
    }
    return describe_model(o->radio.journey ? leg_at(o, time_ns) : &o->radio.markov);
}

/* A channel that is no preset has its place after the last of them. */
static void step_channel(Controls *c, int step)
{
    const mcfec_channel_config *own = &c->options->radio;
    const int presets = G_N_ELEMENTS(channel_presets);
    const char *own_name = own->trace || own->journey ? "custom" : channel_name(&own->markov);
    const int places = presets + g_str_equal(own_name, "custom");
    int at = 0;

    while (at < presets && !g_str_equal(channel_presets[at].name, c->preset ? c->preset : own_name))
        at++;
    at = (at + step + places) % places;
    c->preset = at < presets ? channel_presets[at].name : NULL;
    link_set_channel(c->link, c->preset);

    g_autofree char *channel =
        c->preset || !own->journey ? controls_describe_channel(c, 0) : g_strdup("your journey");
    g_print("Channel: %s\n", channel);
}

/* On a bearer of a given rate, the video makes room for the repair. */
static void step_repair(Controls *c, int step)
{
    const int count = G_N_ELEMENTS(repair_steps);
    const double now = 100 * (1 / c->code_rate - 1);
    int at = step > 0 ? 0 : count - 1;

    while (at + step >= 0 && at + step < count && step * (repair_steps[at] - now) < 1)
        at += step;
    c->code_rate = 100 / (100 + repair_steps[at]);
    link_set_code_rate(c->link, c->code_rate);
    g_print("Repair: %.0f for every 100 of media", repair_steps[at]);

    const guint64 video =
        demo_options_video_share(c->options, c->code_rate, source_has_sound(c->source));
    if (video) {
        source_set_bitrate(c->source, video);
        g_print(", which leaves the video %u kbit/s", (guint)(video / 1000));
    }
    g_print("\n");
}

static void step_sound(Controls *c)
{
    static const char *const names[] = { "from the left, without FEC", "from the right, with FEC",
                                         "off" };

    c->heard_side = (c->heard_side + SIDES) % (SIDES + 1);
    g_print("Sound: %s\n",
            source_has_sound(c->source) ? names[c->heard_side] : "the input has none");
}

void controls_press(Controls *c, char key)
{
    key = g_ascii_tolower(key);
    switch (key) {
    case 'c':
    case 'v':
        step_channel(c, key == 'c' ? 1 : -1);
        break;
    case '+':
    case '=':
    case '-':
        step_repair(c, key == '-' ? -1 : 1);
        break;
    case 'f':
        c->fec_is_off = !c->fec_is_off;
        link_set_fec(c->link, !c->fec_is_off);
        g_print("FEC: %s\n", c->fec_is_off ? "off" : "on");
        break;
    case 'x':
        c->fade_left_ns = FORCED_FADE_MS * MCFEC_MS;
        g_print("Fade: all is lost for %d ms\n", FORCED_FADE_MS);
        break;
    case 's':
        step_sound(c);
        break;
    case ' ':
        c->is_paused = !c->is_paused;
        source_set_paused(c->source, c->is_paused);
        g_print("%s\n", c->is_paused ? "Paused" : "Playing");
        break;
    case 'q':
        c->wants_to_quit = TRUE;
        break;
    default:
        return;
    }
    c->was_used = TRUE;
    c->has_changed_conditions |= strchr("cvf+=-", key) != NULL;
}
