/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "fec/repair_watch.h"

/* Longer than a key frame can keep repair off a bearer that is otherwise wide enough. */
#define STRETCH_NS (3000 * MCFEC_MS)

enum {
    /* Less than the headers of any stream take. Such a figure is likely to be meant as kbit/s. */
    LEAST_LIKELY_BITRATE = 8000,
    /* An application may link the pad a moment after the stream has begun. */
    REPAIRS_TO_LINK = 16,
};

static gchar *advise_on_bitrate(const RepairWatch *w, const mcfec_sender_config *config,
                                gint64 span_ns, guint64 repairs)
{
    const guint64 limit = config->repair_bitrate ? config->repair_bitrate : config->max_bitrate;

    if (limit && limit < LEAST_LIKELY_BITRATE && !config->repair_bitrate)
        return g_strdup_printf("max-bitrate=%u leaves no room for repair. It is in bit/s, and not "
                               "kbit/s.",
                               (guint)limit);
    if (!limit || span_ns < STRETCH_NS || repairs != w->repairs_before)
        return NULL;
    return g_strdup_printf("No repair is sent: %s is %u bit/s, and the media takes %.0f. Raise it, "
                           "or lower the media's rate.",
                           config->repair_bitrate ? "repair-bitrate" : "max-bitrate", (guint)limit,
                           8e9 * (gdouble)w->ip_bytes / (gdouble)span_ns);
}

gchar *repair_watch_check(RepairWatch *w, const mcfec_sender_config *config, gsize bytes,
                          gint64 now_ns, guint64 repairs, gboolean is_linked)
{
    const gint64 span_ns = now_ns - w->began_ns;
    gchar *advice = NULL;

    if (w->has_warned)
        return NULL;
    if (config->enabled && !is_linked && repairs >= REPAIRS_TO_LINK)
        advice =
            g_strdup("The pad fec_0 is not linked, so all repair is dropped. Link it to a sink "
                     "of its own, or to a decoder's fec_0.");
    else if (config->enabled)
        advice = advise_on_bitrate(w, config, w->ip_bytes ? span_ns : 0, repairs);
    if (!w->ip_bytes || !config->enabled || span_ns < 0 || span_ns >= STRETCH_NS)
        *w = (RepairWatch){ .began_ns = now_ns, .repairs_before = repairs };
    w->ip_bytes += bytes + MCFEC_IP_UDP_BYTES;
    w->has_warned = advice != NULL;
    return advice;
}
