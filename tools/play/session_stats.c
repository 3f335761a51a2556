/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "play/session_stats.h"

#include "common/cli/cli.h"

#include <math.h>

GstStructure *session_stats_count(GstElement *session, const GstStructure *earlier)
{
    g_autoptr(GstStructure) now = NULL;
    GstStructure *sum = gst_structure_copy(earlier);

    g_object_get(session, "stats", &now, NULL);
    for (gint i = 0; i < gst_structure_n_fields(now); i++) {
        const char *field = gst_structure_nth_field_name(now, i);
        const gboolean is_level =
            g_str_has_prefix(field, "max-") || g_str_has_suffix(field, "-size");

        gst_structure_set(sum, field, G_TYPE_UINT64,
                          counts_get(now, field) + (is_level ? 0 : counts_get(earlier, field)),
                          NULL);
    }
    return sum;
}

static gboolean ask_latency(G_GNUC_UNUSED GstElement *session, GstPad *pad, gpointer longest)
{
    g_autoptr(GstQuery) query = gst_query_new_latency();
    GstClockTime latency = 0;

    if (gst_pad_query(pad, query))
        gst_query_parse_latency(query, NULL, &latency, NULL);
    *(GstClockTime *)longest = MAX(*(GstClockTime *)longest, latency);
    return TRUE;
}

GstClockTime session_stats_delay(GstElement *session)
{
    GstClockTime longest = 0;

    gst_element_foreach_src_pad(session, ask_latency, &longest);
    return longest;
}

char *session_stats_summarize(const GstStructure *counts, double seconds)
{
    /* One that its repair overtook was not lost, and so counts as received. */
    const guint64 received = counts_get(counts, "received") + counts_get(counts, "overtaken");
    GString *line = g_string_new("");

    g_string_printf(line,
                    "%u s: %u received, %u recovered, %u late, %u invalid, %u not authenticated",
                    (guint)seconds, (guint)received, (guint)counts_get(counts, "repaired"),
                    (guint)counts_get(counts, "late"), (guint)counts_get(counts, "invalid"),
                    (guint)counts_get(counts, "srtp-unauthenticated"));
    if (counts_get(counts, "lost"))
        g_string_append_printf(line, ", %u lost", (guint)counts_get(counts, "lost"));
    if (counts_get(counts, "playout-holds"))
        g_string_append_printf(line, ", %u holds of the picture",
                               (guint)counts_get(counts, "playout-holds"));
    if (counts_get(counts, "overflowed"))
        g_string_append_printf(line, ", %u dropped by the kernel",
                               (guint)counts_get(counts, "overflowed"));
    return g_string_free(line, FALSE);
}

gboolean session_stats_write(Status *status, const GstStructure *counts, double seconds,
                             GstClockTime delay, GError **error)
{
    const guint64 lost = counts_get(counts, "lost"), recovered = counts_get(counts, "recovered");
    const guint64 total = counts_get(counts, "received") + recovered + lost;
    const Reading reading = { .seconds = seconds,
                              .wire_bytes = counts_get(counts, "wire-bytes"),
                              .lost_before = counts_get(counts, "repaired") + lost,
                              .total_before = total,
                              .lost_after = lost,
                              .total_after = total,
                              .reported_loss = NAN,
                              .delay = delay,
                              .counts = counts };

    return status_report(status, &reading, error);
}

void session_stats_advise(GstElement *session, const GstStructure *counts, guint seconds)
{
    g_auto(GStrv) names = NULL;

    g_object_get(session, "local-addresses", &names, NULL);

    g_autofree char *list = g_strjoinv(", ", names);
    if (counts_get(counts, "wire-bytes"))
        cli_note("Packets come to %s, but none could be played in %u s. Check that the SDP is the "
                 "sender's "
                 "latest, with the same ports, keys and payload types.",
                 list, seconds);
    else
        cli_note("No packet has come in %u s. Listening on %s. Check that the sender runs and "
                 "sends to these "
                 "ports, and that no firewall drops UDP. For multicast, check the sender's --ttl "
                 "and try --iface. "
                 "If packets come to another of this machine's addresses, try --bind.",
                 seconds, list);
}
