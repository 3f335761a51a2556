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

/* The capturing host's clock, less the leaps that it makes when it is set */
typedef struct CaptureClock {
    gint64 latest_us, skipped_us;
    gboolean has_begun;
} CaptureClock;

/* A pcap's seconds are unsigned, but libpcap gives those from 2038 on as negative. */
static gint64 time_of(CaptureClock *clock, const struct timeval *time)
{
    const gint64 us = (gint64)(guint32)time->tv_sec * G_USEC_PER_SEC + time->tv_usec;

    if (clock->has_begun && us - clock->latest_us > G_TIME_SPAN_HOUR) {
        if (!clock->skipped_us)
            cli_note("warning: the capture's clock leaps forward by %.1f hours, which are left out",
                     (double)(us - clock->latest_us) / G_TIME_SPAN_HOUR);
        clock->skipped_us += us - clock->latest_us;
    }
    clock->has_begun = TRUE;
    clock->latest_us = us;
    return us - clock->skipped_us;
}

/* libpcap reads a pcapng only while its interfaces are all alike. */
static char *explain(pcap_t *file)
{
    const char *cause = pcap_geterr(file);

    return g_strconcat(
        cause,
        strstr(cause, "an interface has")
            ? ". Convert it with: mergecap -F pcap -w new.pcap FILE; or if its links "
              "differ: tshark -r FILE -Y frame.interface_id==0 -F pcap -w new.pcap"
            : NULL,
        NULL);
}

gboolean capture_visit(const char *path, datagram_fn *visit, gpointer data, GError **error)
{
    char cause[PCAP_ERRBUF_SIZE];
    g_autoptr(pcap_t) file = pcap_open_offline(path, cause);
    struct pcap_pkthdr *header;
    const guint8 *frame;
    CaptureClock clock = { 0 };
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
        const gint64 time_us = time_of(&clock, &header->ts);

        if (present && !visit(data, &d, present, time_us, error))
            return FALSE;
    }

    g_autofree char *fault = status == PCAP_ERROR ? explain(file) : NULL;
    if (fault && !frames)
        return cli_fail(error, "no frame can be read: %s", fault);
    if (fault)
        cli_note("warning: only the first %" G_GUINT64_FORMAT " frames of \"%s\" can be read: %s",
                 frames, path, fault);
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
