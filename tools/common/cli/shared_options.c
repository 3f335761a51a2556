/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "common/cli/shared_options.h"

#include "sim/plan/steady_planner.h"
#include "support/tx_socket.h"

#include <mcfec/common.h>

typedef enum OptionKind {
    KIND_FLAG,
    KIND_TEXT,
    KIND_PATH,
    KIND_WHOLE,
    KIND_NUMBER,
    KIND_SHARE,            /* of 1, or a percentage if it has the sign */
    KIND_SHARE_OR_PERCENT, /* likewise, and a number above 1 is a percentage too */
} OptionKind;

typedef struct Option {
    const char *name, *unit, *help;
    OptionKind kind;
    double low, high;
    gboolean has_zero; /* 0 is allowed too, and stands for the default */
} Option;

static const Option options[OPTION_IDS] = {
    [OPTION_CHANNEL] = { "channel", "NAME", "Its losses, such as pedestrian-5", .kind = KIND_TEXT },
    [OPTION_TRACE] = { "trace", "FILE", "A loss trace, in the place of --channel",
                       .kind = KIND_PATH },
    [OPTION_JOURNEY] = { "journey", "LIST",
                         "Presets and durations, in the place of --channel, as in "
                         "none:60,pedestrian-5:2min",
                         .kind = KIND_TEXT },
    [OPTION_BITRATE] = { "bitrate", "RATE", "The bit/s that media and repair share, such as 398.4k",
                         .kind = KIND_TEXT },
    [OPTION_PDU_SIZE] = { "pdu-size", "BYTES", "The size of its PDUs", KIND_WHOLE,
                          PLAN_MIN_PACKET_BYTES, PLAN_MAX_PACKET_BYTES, .has_zero = TRUE },
    [OPTION_MSP] = { "msp", "MS", "It loses whole scheduling periods of this length", KIND_WHOLE,
                     10, 10240, .has_zero = TRUE },
    [OPTION_SEED] = { "seed", "N", "Picks the fades", KIND_WHOLE, 0, .high = G_MAXINT },
    [OPTION_SCHEME] = { "scheme", "NAME", "The code", .kind = KIND_TEXT },
    [OPTION_PROFILE] = { "profile", "NAME",
                         "picture, for a sharper one that is planned by its bad frames; or none",
                         .kind = KIND_TEXT },
    [OPTION_FRAMING] = { "framing", "NAME",
                         "trailer, or rtp if players with no FEC must play it too",
                         .kind = KIND_TEXT },
    [OPTION_LATENCY] = { "latency", "MS", "The FEC budget", KIND_WHOLE, 1,
                         .high = (double)MCFEC_MAX_LATENCY_NS / MCFEC_MS },
    [OPTION_CODE_RATE] = { "code-rate", "SHARE", "The media's share of all that is sent",
                           KIND_SHARE, MCFEC_MIN_CODE_RATE, .high = 1 },
    [OPTION_MIN_CODE_RATE] = { "min-code-rate", "SHARE", "With --adaptive: the ceiling of repair",
                               KIND_SHARE, MCFEC_MIN_CODE_RATE, .high = 1 },
    [OPTION_MAX_CODE_RATE] = { "max-code-rate", "SHARE", "With --adaptive: the floor of repair",
                               KIND_SHARE, MCFEC_MIN_CODE_RATE, .high = 1 },
    [OPTION_TARGET] = { "target", "SHARE",
                        "The share of packets that may be lost, as 0.001 or 0.1%", KIND_SHARE, 1e-6,
                        .high = 0.5 },
    [OPTION_COVERAGE] = { "coverage", "SHARE", "The share of receivers to serve, as 0.95 or 95%",
                          KIND_SHARE_OR_PERCENT, 0.02, .high = 1 },
    [OPTION_DURATION] = { "duration", "SECONDS", "How long it lasts", KIND_NUMBER, 0, .high = 1e9 },
    [OPTION_VIDEO_BITRATE] = { "video-bitrate", "RATE", "The video encoder's bit/s",
                               .kind = KIND_TEXT },
    [OPTION_SIZE] = { "size", "WxH", "The size of the picture that is sent", .kind = KIND_TEXT },
    [OPTION_CODEC] = { "codec", "NAME", "h264, h265 or vp8", .kind = KIND_TEXT },
    [OPTION_KEY_FRAME_MS] = { "key-frame-interval", "MS",
                              "The longest time from one key frame to the next", KIND_WHOLE, 10,
                              .high = 60000 },
    [OPTION_INTRA_REFRESH] = { "intra-refresh", NULL, "Spread key frames out", .kind = KIND_FLAG },
    [OPTION_MTU] = { "mtu", "BYTES", "The largest RTP packet", KIND_WHOLE, 100, 1460,
                     .has_zero = TRUE },
    [OPTION_CAPTURE] = { "capture", "FILE", "Read an RTP flow from this pcap file",
                         .kind = KIND_PATH },
    [OPTION_CAPTURE_SDP] = { "sdp", "FILE", "The SDP of the captured session", .kind = KIND_PATH },
    [OPTION_CAPTURE_FLOW] = { "flow", "N", "Which flow, if it has several", KIND_WHOLE, 1, G_MAXINT,
                              .has_zero = TRUE },
    [OPTION_IFACE] = { "iface", "NAME",
                       "The network interface for multicast and link-local addresses",
                       .kind = KIND_TEXT },
    [OPTION_TTL] = { "ttl", "HOPS", "For multicast", KIND_WHOLE, 1, .high = 255 },
    [OPTION_DSCP] = { "dscp", "N", "Mark what is sent with this DSCP, such as 46 for voice",
                      KIND_WHOLE, 0, .high = MAX_DSCP },
    [OPTION_GROUP] = { "group", "URI",
                       "Take part in this group's calls; the SDP is a bearer announcement",
                       .kind = KIND_TEXT },
    [OPTION_KEYS] = { "keys", "FILE", "Use a group's keys, which are in this file",
                      .kind = KIND_PATH },
    [OPTION_USER] = { "user", "URI", "With --keys: the talker's MC service ID", .kind = KIND_TEXT },
    [OPTION_STRICT] = { "strict-3gpp", NULL,
                        "Use only what a standard handset can take, and refuse the rest",
                        .kind = KIND_FLAG },
    [OPTION_JSON] = { "json", NULL, "Print JSON", .kind = KIND_FLAG },
    [OPTION_CSV] = { "csv", NULL, "Print CSV", .kind = KIND_FLAG },
    [OPTION_REPORT] = { "report", "DIR", "Write a page with charts in this folder",
                        .kind = KIND_PATH },
    [OPTION_STATS] = { "stats", "FILE", "Write a line of JSON each second", .kind = KIND_PATH },
};

/* Each has the options from its first to the next group's. */
static const struct {
    const char *name, *heading;
    OptionId first;
} groups[] = {
    { "bearer", "Bearer Options:", OPTION_CHANNEL },
    { "fec", "FEC Options:", OPTION_SCHEME },
    { "stream", "Stream Options:", OPTION_DURATION },
    { "capture", "Capture Options:", OPTION_CAPTURE },
    { "network", "Network Options:", OPTION_IFACE },
    { "output", "Output Options:", OPTION_JSON },
    { .first = OPTION_IDS },
};

static gboolean parse_number(const Option *o, const char *text, double *number)
{
    char *end;

    *number =
        o->kind == KIND_WHOLE ? (double)g_ascii_strtoll(text, &end, 0) : g_ascii_strtod(text, &end);
    if (end == text)
        return FALSE;

    const gboolean has_sign = o->kind >= KIND_SHARE && g_str_equal(end, "%");
    if (has_sign || (o->kind == KIND_SHARE_OR_PERCENT && *number > 1))
        *number /= 100;
    return has_sign || !*end;
}

static gboolean read_number(const char *spelling, const char *text, gpointer uses, GError **error)
{
    OptionId id = OPTION_CHANNEL;
    double number;

    while (!g_str_equal(spelling + strlen("--"), options[id].name))
        id++;

    const Option *o = &options[id];
    gpointer value = ((const OptionUse *)uses)[id].value;
    if (!parse_number(o, text, &number)) {
        g_set_error(error, G_OPTION_ERROR, G_OPTION_ERROR_BAD_VALUE, "%s is \"%s\", but must be %s",
                    spelling, text, o->kind == KIND_WHOLE ? "a whole number" : "a number");
        return FALSE;
    }
    if (!(number >= o->low && number <= o->high) && !(o->has_zero && number == 0)) {
        g_set_error(error, G_OPTION_ERROR, G_OPTION_ERROR_BAD_VALUE,
                    "%s is %s, but must be from %.10g to %.10g", spelling, text, o->low, o->high);
        return FALSE;
    }
    if (o->kind == KIND_WHOLE)
        *(int *)value = (int)number;
    else
        *(double *)value = number;
    return TRUE;
}

static GOptionEntry entry_of(const Option *o, const OptionUse *use)
{
    g_autofree char *help =
        use->note ? g_strdup_printf("%s (%s)", o->help, use->note) : g_strdup(o->help);
    GOptionEntry entry = { .long_name = o->name,
                           .arg_data = use->value,
                           .description = g_intern_string(help),
                           .arg_description = o->unit };

    if (o->kind >= KIND_WHOLE) {
        entry.arg = G_OPTION_ARG_CALLBACK;
        entry.arg_data = G_GNUC_EXTENSION(gpointer) read_number;
    } else if (o->kind != KIND_FLAG) {
        entry.arg = o->kind == KIND_PATH ? G_OPTION_ARG_FILENAME
                    : use->repeats       ? G_OPTION_ARG_STRING_ARRAY
                                         : G_OPTION_ARG_STRING;
    }
    return entry;
}

void shared_options_add(GOptionContext *context, const OptionUse uses[OPTION_IDS])
{
    for (gsize g = 0; groups[g].name; g++) {
        GOptionEntry entries[OPTION_IDS] = { 0 };
        gsize count = 0;

        for (OptionId id = groups[g].first; id < groups[g + 1].first; id++)
            if (uses[id].value)
                entries[count++] = entry_of(&options[id], &uses[id]);
        if (!count)
            continue;

        GOptionGroup *group =
            g_option_group_new(groups[g].name, groups[g].heading, "", (gpointer)uses, NULL);
        g_option_group_add_entries(group, entries);
        g_option_context_add_group(context, group);
    }
}
