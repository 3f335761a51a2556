/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "trace/capture.h"

#include "common/cli/cli.h"
#include "support/session_files.h"
#include "trace/sdp_demux.h"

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

static gint64 us_of(const struct timeval *time)
{
    return CLAMP((gint64)time->tv_sec, 0, G_MAXUINT32) * G_USEC_PER_SEC + time->tv_usec;
}

gboolean capture_visit(const char *path, datagram_fn *visit, gpointer data, GError **error)
{
    char cause[PCAP_ERRBUF_SIZE];
    g_autoptr(pcap_t) file = pcap_open_offline(path, cause);
    struct pcap_pkthdr *header;
    const guint8 *frame;
    guint64 frames = 0;
    int status;

    if (!file)
        return cli_fail(error, "it cannot be read as pcap or pcapng: %s", cause);

    const Link link = link_of(pcap_datalink(file));
    if (link == LINKS)
        return cli_fail(error, "its frames are %s, and not Ethernet, Linux cooked or raw IP",
                        pcap_datalink_val_to_description_or_dlt(pcap_datalink(file)));
    for (; (status = pcap_next_ex(file, &header, &frame)) == 1; frames++) {
        McfecDatagram d;
        const gsize present = frame_find_udp(&d, link, frame, header->caplen);

        if (present && !visit(data, &d, present, us_of(&header->ts), error))
            return FALSE;
    }
    if (status == PCAP_ERROR && !frames)
        return cli_fail(error, "no frame can be read: %s", pcap_geterr(file));
    if (status == PCAP_ERROR)
        cli_note("warning: only the first %" G_GUINT64_FORMAT " frames of \"%s\" can be read: %s",
                 frames, path, pcap_geterr(file));
    return TRUE;
}
#else
gboolean capture_visit(G_GNUC_UNUSED const char *path, G_GNUC_UNUSED datagram_fn *visit,
                       G_GNUC_UNUSED gpointer data, GError **error)
{
    return cli_fail(error, "this build cannot read captures, since it was made without libpcap");
}
#endif

static gboolean count_rtp(gpointer flow_table, const McfecDatagram *d, gsize present,
                          gint64 time_us, GError **error)
{
    CapturedPacket captured;

    return !captured_packet_read_rtp(&captured, d, present) ||
           flow_table_add(flow_table, &captured, time_us / 1000, error);
}

static gboolean count_under_fec(gpointer demux, const McfecDatagram *d, gsize present,
                                gint64 time_us, GError **error)
{
    return sdp_demux_add(demux, d, present, time_us / 1000, error);
}

static gboolean read_flows(const char *path, FlowTable *flow_table, SdpDemux *demux, GError **error)
{
    if (demux
            ? !capture_visit(path, count_under_fec, demux, error) || !sdp_demux_finish(demux, error)
            : !capture_visit(path, count_rtp, flow_table, error))
        return FALSE;

    g_autoptr(GPtrArray) flows = flow_table_flows(flow_table);
    return flows->len ||
           cli_fail(error,
                    demux ? "it has too few packets in order under the SDP's code"
                          : "it has no flow of RTP in UDP, or its frames are cut before the end "
                            "of RTP's header. For other flows under FEC, give mcfec trace --sdp");
}

static SdpDemux *load_demux(const char *sdp_path, FlowTable *flow_table, GError **error)
{
    g_autofree char *text = session_read_sdp(sdp_path, NULL, error);

    if (!text)
        return NULL;

    g_autoptr(McfecSession) session =
        mcfec_session_parse(text, strlen(text), MCFEC_PARSE_FOR_RELAY, error);
    SdpDemux *demux = session ? sdp_demux_new(session, flow_table, error) : NULL;
    if (!demux)
        session_blame_files(error, sdp_path, NULL);
    return demux;
}

FlowTable *capture_read(const char *path, const char *sdp_path, GError **error)
{
    g_autoptr(FlowTable) flow_table = flow_table_new();
    g_autoptr(SdpDemux) demux = sdp_path ? load_demux(sdp_path, flow_table, error) : NULL;

    if (sdp_path && !demux)
        return NULL;
    if (read_flows(path, flow_table, demux, error))
        return g_steal_pointer(&flow_table);
    g_prefix_error(error, "\"%s\": ", path);
    return NULL;
}
