/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "support/journey.h"

#include <math.h>

#define LEAST_LEG_S 0.01
#define MOST_LEG_S 1e6

enum {
    MAX_LEGS = 1000
};

/* Returns 0 if it is not a duration. */
static gdouble read_seconds(const gchar *text)
{
    static const struct {
        const gchar *name;
        gdouble seconds;
    } units[] = {
        { "", 1 }, { "ms", 1e-3 }, { "s", 1 }, { "m", 60 }, { "min", 60 }, { "h", 3600 }
    };
    gchar *unit;
    const gdouble number = g_ascii_strtod(text, &unit);

    unit += strspn(unit, " \t");
    for (gsize i = 0; i < G_N_ELEMENTS(units); i++)
        if (g_str_equal(unit, units[i].name))
            return number * units[i].seconds;
    return 0;
}

/* Returns NULL, or what is wrong. */
static const gchar *add_leg(GArray *legs, const gchar *text)
{
    g_autofree gchar *lower = g_ascii_strdown(text, -1);
    g_auto(GStrv) parts = g_strsplit_set(lower, ":=", 2);
    const mcfec_markov *preset = mcfec_markov_preset(g_strstrip(parts[0]));
    const gdouble seconds = parts[1] ? read_seconds(parts[1]) : 0;

    if (!preset)
        return "expected PRESET:DURATION, with none, pedestrian-N or vehicular-N and N one of 1, "
               "5, 10 and 20";
    if (!(seconds >= LEAST_LEG_S && seconds <= MOST_LEG_S))
        return "expected a duration after a colon, such as 90, 90s or 1.5min, from 10 ms to a "
               "million seconds";
    if (legs->len == MAX_LEGS)
        return "a journey has at most 1000 legs";
    g_array_append_vals(legs, &(mcfec_leg){ *preset, llround(seconds * 1000) * MCFEC_MS }, 1);
    return NULL;
}

GArray *journey_parse(const gchar *text, GError **error)
{
    g_autoptr(GArray) legs = g_array_new(FALSE, FALSE, sizeof(mcfec_leg));
    g_auto(GStrv) items = g_strsplit_set(text, ",;\n", 0);

    for (gchar **item = items; *item; item++) {
        const gchar *fault = *g_strstrip(*item) ? add_leg(legs, *item) : NULL;

        if (fault) {
            g_set_error(error, G_OPTION_ERROR, G_OPTION_ERROR_BAD_VALUE,
                        "leg %u of the journey: %s", legs->len + 1, fault);
            return NULL;
        }
    }
    if (!legs->len)
        g_set_error(error, G_OPTION_ERROR, G_OPTION_ERROR_BAD_VALUE, "the journey has no legs");
    return legs->len ? g_steal_pointer(&legs) : NULL;
}
