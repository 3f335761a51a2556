/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "session/sdp/transport.h"

#include <gio/gio.h>

enum {
    MAX_MEDIA_BITRATE = 1000000000,
    XR_LEAST_BLOCK_BYTES = 16,
    XR_MOST_BLOCK_BYTES = 512,
};

static gboolean is_address(const gchar *text)
{
    return g_hostname_is_ip_address(text) ||
           g_regex_match_simple("^[a-zA-Z][a-zA-Z0-9.-]*$", text, 0, 0);
}

/* RFC 4570 clause 3: a filter is for one type of address and one destination, or for all by *. */
static gboolean filter_applies(const McfecEndpoint *e, const gchar *own_type, const gchar *type,
                               const gchar *destination)
{
    g_autoptr(GInetAddress) named = g_inet_address_new_from_string(destination);
    g_autoptr(GInetAddress) own = e->address ? g_inet_address_new_from_string(e->address) : NULL;

    if (!e->address)
        return TRUE;
    if (named && own)
        return g_inet_address_equal(named, own);
    if (own)
        own_type = g_inet_address_get_family(own) == G_SOCKET_FAMILY_IPV6 ? "IP6" : "IP4";
    return (g_str_equal(type, "*") || !g_ascii_strcasecmp(type, own_type)) &&
           (g_str_equal(destination, "*") || !g_ascii_strcasecmp(destination, e->address));
}

static gboolean read_source_filter(McfecEndpoint *e, const gchar *address_type,
                                   const Section *section, GError **error)
{
    const gchar *value;

    for (guint n = 0, line; (value = section_attribute(section, "source-filter", n, &line)); n++) {
        g_auto(GStrv) words = split_words(value, " \t");

        if (g_strv_length(words) < 5 ||
            (g_ascii_strcasecmp(words[0], "incl") && g_ascii_strcasecmp(words[0], "excl")))
            return fail_at(error, line,
                           "expected source-filter: incl IN IP4 GROUP SOURCE, or excl");
        for (gchar **source = words + 4; *source; source++)
            if (!is_address(*source))
                return fail_at(error, line, "the source \"%s\" is not an address", *source);
        if (!e->sources &&
            filter_applies(e, address_type, words[2], g_strdelimit(words[3], "/%", '\0'))) {
            e->sources = g_strdupv(words + 4);
            e->excludes = g_ascii_tolower(words[0][0]) == 'e';
        }
    }
    return TRUE;
}

/* A zone is not SDP, but is how people write a link-local address. */
static gboolean set_address(McfecEndpoint *e, const gchar *text, guint line, GError **error)
{
    g_auto(GStrv) parts = g_strsplit(text, "%", 2);

    if (!parts[0] || !is_address(parts[0]))
        return fail_at(error, line, "\"%s\" is not an address", text);
    g_free(e->address);
    g_free(e->zone);
    e->address = g_strdup(parts[0]);
    e->zone = parts[1] && *parts[1] ? g_strdup(parts[1]) : NULL;
    return TRUE;
}

gboolean read_endpoint(McfecEndpoint *e, const GstSDPMessage *message, const Section *session,
                       const Section *media, GError **error)
{
    const gboolean own = gst_sdp_media_connections_len(media->media) > 0;
    const GstSDPConnection *c =
        own ? gst_sdp_media_get_connection(media->media, 0) : &message->connection;

    if (c->address && *c->address &&
        !set_address(e, c->address, (own ? media : session)->connection_line, error))
        return FALSE;
    e->ttl = MIN(c->ttl, 255);
    if (!read_source_filter(e, c->addrtype, media, error) ||
        !read_source_filter(e, c->addrtype, session, error))
        return FALSE;
    e->port = media->media->port;
    return TRUE;
}

gint64 find_bandwidth(const GArray *bandwidths, const gchar *type)
{
    for (guint i = 0; i < bandwidths->len; i++) {
        const GstSDPBandwidth *b = &g_array_index(bandwidths, GstSDPBandwidth, i);

        if (!g_ascii_strcasecmp(b->bwtype, type))
            return b->bandwidth;
    }
    return -1;
}

/* RFC 3605: a port, and perhaps an address after it. */
static gboolean read_rtcp_address(McfecEndpoint *e, const gchar *value, guint line, GError **error)
{
    g_auto(GStrv) words = split_words(value, " \t/");
    guint64 port;

    if (!words[0] || !g_ascii_string_to_unsigned(words[0], 10, 0, G_MAXUINT16, &port, NULL))
        return fail_at(error, line, "expected a=rtcp:PORT, so there is no RTCP");
    e->port = (guint)port;
    return g_strv_length(words) < 4 || set_address(e, words[3], line, error);
}

/* RFC 3556. Returns -1 if neither the section nor the session has such a line. */
static gint64 read_rtcp_bitrate(const GstSDPMessage *message, const Section *media,
                                const gchar *type)
{
    const gint64 own = find_bandwidth(media->media->bandwidths, type);

    return own >= 0 ? own : find_bandwidth(message->bandwidths, type);
}

/* RFC 3611 clause 5.1 */
static void read_xr(McfecRtcp *rtcp, const Section *session, const Section *media)
{
    const gchar *formats = inherited_attribute(session, media, "rtcp-xr");
    g_autofree gchar *lower = g_ascii_strdown(formats ? formats : "", -1);
    g_auto(GStrv) words = split_words(lower, " \t");
    guint64 bytes = XR_MOST_BLOCK_BYTES;
    gboolean is_asked = FALSE;

    for (gchar **word = words; *word; word++) {
        g_auto(GStrv) parts = g_strsplit(*word, "=", 2);
        const gboolean is_loss = g_str_equal(parts[0], XR_LOSS_NAME);
        const gboolean is_residue = g_str_equal(parts[0], XR_RESIDUE_NAME);

        is_asked |= is_loss;
        rtcp->asks_post_repair |= is_residue;
        if (parts[1] && (is_loss || is_residue))
            bytes = MIN(bytes, g_ascii_strtoull(parts[1], NULL, 10));
    }
    rtcp->xr_block_bytes = is_asked && bytes >= XR_LEAST_BLOCK_BYTES ? (guint)bytes : 0;
}

gboolean read_rtcp(McfecRtcp *rtcp, const McfecEndpoint *flow, const GstSDPMessage *message,
                   const Section *session, const Section *media, GError **error)
{
    const gchar *unicast = inherited_attribute(session, media, "rtcp-unicast");
    guint line;
    const gchar *address = section_attribute(media, "rtcp", 0, &line);
    McfecEndpoint *e = &rtcp->endpoint;

    if (!flow->port || !read_rtcp_bitrate(message, media, "RS"))
        return TRUE;
    *e = (McfecEndpoint){ .address = g_strdup(flow->address),
                          .zone = g_strdup(flow->zone),
                          .port = (guint16)(flow->port + 1),
                          .ttl = flow->ttl,
                          .sources = g_strdupv(flow->sources),
                          .excludes = flow->excludes };
    if (address && !read_rtcp_address(unicast ? &rtcp->feedback : e, address, line, error))
        return FALSE;

    const gint64 for_receivers = read_rtcp_bitrate(message, media, "RR");
    rtcp->receivers_bitrate = (guint)CLAMP(for_receivers, 0, MAX_MEDIA_BITRATE);
    rtcp->asks_receivers = for_receivers > 0 || (unicast && for_receivers < 0);
    rtcp->has_summaries = unicast && !g_ascii_strncasecmp(unicast, "rsi", 3);
    read_xr(rtcp, session, media);
    if (has_attribute(session, media, "rtcp-mux") || endpoint_is_same(e, flow))
        rtcp->path = MCFEC_RTCP_MUXED;
    else if (e->port)
        rtcp->path = MCFEC_RTCP_OWN_PORT;
    return TRUE;
}

guint read_bitrate(const GArray *bandwidths)
{
    const gint64 net = find_bandwidth(bandwidths, "TIAS");

    return (guint)(net >= 0 ? net
                            : CLAMP(find_bandwidth(bandwidths, "AS"), 0, G_MAXUINT / 1000) * 1000);
}

/* GStreamer's parser makes the largest number of one that is negative. */
guint read_media_bitrate(const GArray *bandwidths)
{
    const guint bitrate = read_bitrate(bandwidths);

    return bitrate <= MAX_MEDIA_BITRATE ? bitrate : 0;
}
