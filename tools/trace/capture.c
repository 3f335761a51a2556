/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "trace/capture.h"

#include "common/cli.h"
#include "session/files.h"
#include "trace/sorter.h"

#ifdef HAVE_PCAP
#include <pcap/pcap.h>

G_DEFINE_AUTOPTR_CLEANUP_FUNC(pcap_t, pcap_close)

static Link link_of(int type)
{
    switch (type) {
    case DLT_RAW:
    case DLT_IPV4:
    case DLT_IPV6:
        return LINK_RAW;
    case DLT_NULL:
    case DLT_LOOP:
        return LINK_BSD_LOOPBACK;
    case DLT_EN10MB:
        return LINK_ETHERNET;
    case DLT_LINUX_SLL:
        return LINK_LINUX_COOKED;
    case DLT_LINUX_SLL2:
        return LINK_LINUX_COOKED_2;
    default:
        return LINKS;
    }
}

static gint64 ms_of(const struct timeval *time)
{
    return CLAMP((gint64)time->tv_sec, 0, G_MAXUINT32) * 1000 + time->tv_usec / 1000;
}

static gboolean count_rtp(Census *census, const Datagram *d, gsize present, gint64 time_ms,
                          GError **error)
{
    Sighting sighting;

    return !sighting_read_rtp(&sighting, d, present) ||
           census_add(census, &sighting, time_ms, error);
}

static gboolean read_frames(pcap_t *file, const char *path, Census *census, Sorter *sorter,
                            GError **error)
{
    const Link link = link_of(pcap_datalink(file));
    struct pcap_pkthdr *header;
    const guint8 *frame;
    guint64 frames = 0;
    int status;

    if (link == LINKS)
        return cli_fail(error, "its frames are %s, and not Ethernet, Linux cooked or raw IP",
                        pcap_datalink_val_to_description_or_dlt(pcap_datalink(file)));
    for (; (status = pcap_next_ex(file, &header, &frame)) == 1; frames++) {
        const gint64 time_ms = ms_of(&header->ts);
        Datagram d;
        const gsize present = frame_find_udp(&d, link, frame, header->caplen);

        if (present && !(sorter ? sorter_add(sorter, &d, present, time_ms, error)
                                : count_rtp(census, &d, present, time_ms, error)))
            return FALSE;
    }
    if (status == PCAP_ERROR && !frames)
        return cli_fail(error, "no frame can be read: %s", pcap_geterr(file));
    if (status == PCAP_ERROR)
        cli_note("warning: only the first %" G_GUINT64_FORMAT " frames of \"%s\" can be read: %s",
                 frames, path, pcap_geterr(file));
    if (sorter && !sorter_finish(sorter, error))
        return FALSE;

    g_autoptr(GPtrArray) flows = census_flows(census);
    return flows->len ||
           cli_fail(error,
                    sorter ? "it has too few packets in order under the SDP's code"
                           : "it has no flow of RTP in UDP, or its frames are cut before the end "
                             "of RTP's header. For other flows under FEC, give mcfec trace --sdp");
}

static Sorter *load_sorter(const char *sdp_path, Census *census, GError **error)
{
    g_autoptr(GBytes) text = session_read_file(sdp_path, error);

    if (!text)
        return NULL;

    g_autoptr(Session) session =
        session_parse_for_fec(g_bytes_get_data(text, NULL), g_bytes_get_size(text), error);
    Sorter *sorter = session ? sorter_new(session, census, error) : NULL;
    if (!sorter)
        session_blame_files(error, sdp_path, NULL);
    return sorter;
}

Census *capture_read(const char *path, const char *sdp_path, GError **error)
{
    g_autoptr(Census) census = census_new();
    g_autoptr(Sorter) sorter = sdp_path ? load_sorter(sdp_path, census, error) : NULL;

    if (sdp_path && !sorter)
        return NULL;

    char cause[PCAP_ERRBUF_SIZE];
    g_autoptr(pcap_t) file = pcap_open_offline(path, cause);
    if (file ? read_frames(file, path, census, sorter, error)
             : cli_fail(error, "it cannot be read as pcap or pcapng: %s", cause))
        return g_steal_pointer(&census);
    g_prefix_error(error, "\"%s\": ", path);
    return NULL;
}
#else
Census *capture_read(G_GNUC_UNUSED const char *path, G_GNUC_UNUSED const char *sdp_path,
                     GError **error)
{
    cli_fail(error, "this build cannot read captures, since it was made without libpcap");
    return NULL;
}
#endif
