/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Usage: load MCFEC RELEASED-MCFEC [PART]
 * How many streams a gateway carries, beside an earlier release and beside itself with no FEC. The
 * parts are even, frames, workers and intruders. */
#include "load.h"

#include <stdio.h>
#include <sys/resource.h>

enum {
    STEP = 25,
    MOST_STREAMS = 1600,
    MOST_DELAY_MS = 10,
    SECONDS = 4,
    /* Another guest of the same host can spoil any one trial. */
    TRIES = 2,
};

/* Prints a row, and returns whether the gateway held. */
static gboolean measure(const char *title, const SteadySim *t)
{
    const Outcome o = steady_sim_run(t);
    const gboolean held = o.load_was_made && !o.dropped && o.p99_ms <= MOST_DELAY_MS &&
                          (t->only_forwards || o.repair_share > 0.45);

    printf("%-28s %7u %5.0f%% %7u %5.0f%% %9.0f %5.0f %7.2f %7.2f %7.1f  %s\n", title, t->streams,
           100 * o.repair_share, (guint)o.dropped, 100 * o.cores_used,
           1e6 * o.cores_used / t->streams, o.resident_mb, o.median_ms, o.p99_ms, o.most_ms,
           held              ? "held"
           : o.load_was_made ? "overloaded"
                             : "the load could not be made");
    fflush(stdout);
    return held;
}

typedef struct Search {
    const char *title;
    SteadySim trial;
    guint holds, fails;
} Search;

/* Returns FALSE once the most streams that hold are found. */
static gboolean narrow(Search *s)
{
    gboolean held = FALSE;

    if (s->fails - s->holds <= STEP)
        return FALSE;
    s->trial.streams = (s->holds + s->fails) / (2 * STEP) * STEP;
    for (int n = 0; n < TRIES && !held; n++)
        held = measure(s->title, &s->trial);
    *(held ? &s->holds : &s->fails) = s->trial.streams;
    return TRUE;
}

/* They take turns, so that a machine whose speed drifts favours none. */
static void compare_capacity(SteadySim trial, const char *released)
{
    Search before = { "the release", trial, 0, MOST_STREAMS / 2 },
           now = { "this build", trial, 0, MOST_STREAMS },
           bare = { "this build, no FEC", trial, 0, MOST_STREAMS };

    before.trial.program = released;
    bare.trial.only_forwards = TRUE;
    for (gboolean goes_on = TRUE; goes_on;) {
        goes_on = narrow(&before);
        goes_on |= narrow(&now);
        goes_on |= narrow(&bare);
    }
    printf("%s, one core carries %u streams: %.2f times the release's %u, and %.2f times the %u "
           "with no FEC.\n",
           trial.is_framed ? "In frames" : "Evenly spaced", now.holds,
           (double)now.holds / before.holds, before.holds, (double)now.holds / bare.holds,
           bare.holds);
}

static void compare_workers(SteadySim t)
{
    for (t.streams = 500; t.streams <= 1000; t.streams += 500) {
        for (t.cores = 1; t.cores <= 2; t.cores++) {
            for (t.is_framed = FALSE; t.is_framed <= TRUE; t.is_framed++) {
                g_autofree char *title =
                    g_strdup_printf("%s, %s", t.cores == 1 ? "one worker" : "two workers",
                                    t.is_framed ? "frames" : "even");

                measure(title, &t);
            }
        }
    }
}

static void try_intruders(SteadySim t)
{
#define GREEDY "\"repair_bitrate\": 100000000, "
    static const struct {
        const char *title, *fields;
        guint bytes;
    } intruders[] = {
        { "no intruder", NULL, 0 },
        { "flood of small packets", GREEDY "\"symbol_size\": 4", 16 },
        { "widest RLC", GREEDY "\"symbol_size\": 16000, \"mtu\": 65000", 60000 },
        { "widest light RLC", GREEDY "\"symbol_size\": 4000, \"mtu\": 4096", 60000 },
        { "longest Reed-Solomon", GREEDY "\"scheme\": \"reed-solomon\", \"symbol_size\": 65003",
          60000 },
        { "longest RaptorQ", GREEDY "\"scheme\": \"raptorq\", \"symbol_size\": 2300, \"mtu\": 2400",
          60000 },
        { "longest light Raptor", GREEDY "\"scheme\": \"raptor\", \"symbol_size\": 256", 60000 },
        { "longest light RaptorQ", GREEDY "\"scheme\": \"raptorq\", \"symbol_size\": 256", 60000 },
    };

    t.streams = 200;
    for (gsize i = 0; i < G_N_ELEMENTS(intruders); i++) {
        t.intruder = intruders[i].fields;
        t.intruder_bytes = intruders[i].bytes;
        measure(intruders[i].title, &t);
    }
}

int main(int argc, char **argv)
{
    const char *part = argc > 3 ? argv[3] : NULL;
    struct rlimit limit;

    if (argc < 3 || g_get_num_processors() < 2) {
        fprintf(stderr, "Usage: load MCFEC RELEASED-MCFEC [PART], on two cores or more\n");
        return 2;
    }
    getrlimit(RLIMIT_NOFILE, &limit);
    setrlimit(RLIMIT_NOFILE, &(struct rlimit){ limit.rlim_max, limit.rlim_max });
    printf("%-28s streams repair dropped    CPU us/stream    MB  delay in ms: median, 99%%, most\n",
           "");

    SteadySim trial = { .program = argv[1], .options = "", .cores = 1, .seconds = SECONDS };
    if (!part || g_str_equal(part, "workers"))
        compare_workers(trial);
    if (!part || g_str_equal(part, "intruders"))
        try_intruders(trial);
    for (; trial.is_framed <= TRUE; trial.is_framed++)
        if (!part || g_str_equal(part, trial.is_framed ? "frames" : "even"))
            compare_capacity(trial, argv[2]);
    return 0;
}
