/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "session/bins/call_follower.h"

#include "session/bins/stats_sum.h"
#include "session/calls/announcement.h"
#include "session/rtcp/rtcp.h"

#define GST_CAT_DEFAULT (session_bin_category(t->bin))

struct Tuner {
    Tuner **home;
    GstMcfecBin *bin;
    Intakes *intakes;
    gchar *group;
    GstPad *srtcp_sink;    /* or NULL if messages are plain */
    McfecSubchannel tuned; /* under the bin's parts_lock */

    GMutex lock;
    McfecMapMessage call; /* its map, with no address if there is none */
    gboolean is_pending, has_warned, has_told_of_clash;
    guint64 maps, calls, refused, malformed;
};

static void tuner_free(gpointer data)
{
    Tuner *t = data;

    *t->home = NULL;
    gst_clear_object(&t->srtcp_sink);
    g_mutex_clear(&t->lock);
    g_free(t->group);
    g_free(t);
}

static gboolean is_same(const McfecSubchannel *a, const McfecSubchannel *b)
{
    return !memcmp(a, b, sizeof(*a));
}

static guint first_port(const McfecSubchannel *s)
{
    return s->ports[s->lines[MCFEC_SLOT_VIDEO] ? MCFEC_SLOT_VIDEO : MCFEC_SLOT_AUDIO];
}

static void move_to(Tuner *t, const McfecMapMessage *map)
{
    const McfecSubchannel *s = &map->subchannel;
    g_autoptr(GHashTable) ports =
        s->address_bytes ? announcement_resolve(t->bin->session, map, NULL) : NULL;
    g_autofree gchar *address = ports ? subchannel_address(s) : NULL;
    GstStructure *news = gst_structure_new("mcfec-call", "group", G_TYPE_STRING, t->group, "active",
                                           G_TYPE_BOOLEAN, ports != NULL, NULL);

    intakes_tune(t->bin, t->intakes, address, ports);
    t->tuned = *s;
    if (ports)
        gst_structure_set(news, "address", G_TYPE_STRING, address, "port", G_TYPE_UINT,
                          first_port(s), NULL);
    GST_INFO_OBJECT(t->bin, "%" GST_PTR_FORMAT, (gpointer)news);
    gst_element_post_message(GST_ELEMENT(t->bin),
                             gst_message_new_element(GST_OBJECT(t->bin), news));
}

/* Not in a streaming thread, since a source cannot stop itself. */
static void retune(GstElement *element, gpointer home)
{
    GstMcfecBin *bin = (GstMcfecBin *)element;

    GST_STATE_LOCK(bin);
    g_rec_mutex_lock(&bin->parts_lock);
    Tuner *t = *(Tuner **)home;
    if (t) {
        g_mutex_lock(&t->lock);
        const McfecMapMessage map = t->call;
        t->is_pending = FALSE;
        g_mutex_unlock(&t->lock);
        if (!is_same(&map.subchannel, &t->tuned))
            move_to(t, &map);
    }
    g_rec_mutex_unlock(&bin->parts_lock);
    GST_STATE_UNLOCK(bin);
}

static void follow(Tuner *t, const McfecMapMessage *map)
{
    const gboolean moves = !is_same(&map->subchannel, &t->call.subchannel);

    t->call = *map;
    if (!moves || t->is_pending)
        return;
    t->is_pending = TRUE;
    gst_element_call_async(GST_ELEMENT(t->bin), retune, t->home, NULL);
}

static gboolean overlap(const McfecSubchannel *a, const McfecSubchannel *b)
{
    gboolean shares_port = FALSE;

    for (guint i = 0; i < MCFEC_SLOTS * MCFEC_SLOTS; i++)
        shares_port |= i / MCFEC_SLOTS != MCFEC_SLOT_CONTROL && a->ports[i / MCFEC_SLOTS] &&
                       a->ports[i / MCFEC_SLOTS] == b->ports[i % MCFEC_SLOTS];
    return shares_port && a->address_bytes == b->address_bytes &&
           !memcmp(a->address, b->address, a->address_bytes);
}

/* An earlier talker's Unmap may come after the next one's map. And if every Unmap is lost, another
 * group may be given the ports. */
static gboolean ends_the_call(const Tuner *t, const McfecMapMessage *m, gboolean is_ours)
{
    if (m->type == MCFEC_UNMAP_GROUP)
        return is_ours && m->ssrc == t->call.ssrc;
    return !is_ours && tmgi_matches(&m->tmgi, &t->call.tmgi) &&
           overlap(&t->call.subchannel, &m->subchannel);
}

static void obey(Tuner *t, const McfecMapMessage *m)
{
    const gboolean is_ours = g_str_equal(m->group, t->group);
    g_autoptr(GError) fault = NULL;
    g_autoptr(GHashTable) ports = is_ours && m->type == MCFEC_MAP_GROUP
                                      ? announcement_resolve(t->bin->session, m, &fault)
                                      : NULL;

    gboolean tells_of_clash = FALSE;

    g_mutex_lock(&t->lock);
    const gboolean warns = fault && !t->has_warned;
    t->has_warned = fault || (t->has_warned && !ports);
    t->refused += fault != NULL;
    if (ports) {
        GST_INFO_OBJECT(t->bin, "heard a map of its group, from SSRC %08x", m->ssrc);
        t->maps++;
        t->calls += m->ssrc != t->call.ssrc || !is_same(&m->subchannel, &t->call.subchannel);
        follow(t, m);
    } else if (ends_the_call(t, m, is_ours)) {
        tells_of_clash = !is_ours && !t->has_told_of_clash;
        t->has_told_of_clash |= tells_of_clash;
        follow(t, &(McfecMapMessage){ 0 });
    }
    g_mutex_unlock(&t->lock);
    if (warns)
        session_bin_warn(t->bin, "a map of the group is not followed, since %s", fault->message);
    if (tells_of_clash)
        session_bin_warn(t->bin, "another group is mapped to the call's ports, so the call ends");
}

static void count_malformed(Tuner *t)
{
    GST_DEBUG_OBJECT(t->bin, "dropped a malformed control message");
    g_mutex_lock(&t->lock);
    t->malformed++;
    g_mutex_unlock(&t->lock);
}

static void read_datagram(Tuner *t, GstBuffer *datagram)
{
    GstMapInfo map;

    if (!gst_buffer_get_size(datagram) || !gst_buffer_map(datagram, &map, GST_MAP_READ)) {
        count_malformed(t);
        return;
    }
    for (const guint8 *at = map.data; at < map.data + map.size;) {
        McfecMapMessage message;
        const McfecMapResult verdict = mcfec_map_message_read(&message, &at, map.data + map.size);

        if (verdict == MCFEC_MAP_GOOD)
            obey(t, &message);
        else if (verdict == MCFEC_MAP_MALFORMED)
            count_malformed(t);
    }
    gst_buffer_unmap(datagram, &map);
}

static GstPadProbeReturn on_decrypted(G_GNUC_UNUSED GstPad *pad, GstPadProbeInfo *info, gpointer t)
{
    read_datagram(t, info->data);
    return GST_PAD_PROBE_DROP;
}

void tuner_take(Tuner *tuner, GstBuffer *rtcp)
{
    guint8 start[8];

    if (!tuner->srtcp_sink)
        read_datagram(tuner, rtcp);
    else if (!control_is_bearer_announcement(start,
                                             gst_buffer_extract(rtcp, 0, start, sizeof(start))))
        rtcp_feed(tuner->srtcp_sink, FEED_RTCP, gst_buffer_ref(rtcp));
}

static GstPadProbeReturn on_datagram(G_GNUC_UNUSED GstPad *pad, GstPadProbeInfo *info, gpointer t)
{
    tuner_take(t, info->data);
    return GST_PAD_PROBE_DROP;
}

static gboolean is_heard_already(const McfecSession *session, guint index)
{
    const McfecSourceFlow *flow = mcfec_session_get_source(session, index);

    for (guint i = 0; i < index && flow_carries_maps(flow); i++)
        if (flow_carries_maps(mcfec_session_get_source(session, i)) &&
            endpoint_is_same(&mcfec_session_get_source(session, i)->endpoint, &flow->endpoint))
            return TRUE;
    return FALSE;
}

/* It is an error only if no map can come. */
static void listen_to_control(Tuner *t)
{
    const McfecSession *session = t->bin->session;
    g_autoptr(GError) fault = NULL;
    gboolean hears_maps = FALSE;

    for (guint i = 0; i < session->sources->len; i++) {
        McfecSourceFlow *flow = mcfec_session_get_source(session, i);
        const IntakeRequest request = { .endpoint = &flow->endpoint,
                                        .is_fixed = flow_carries_maps(flow) };

        if (!flow->service || !mcfec_source_flow_is_usable(flow) || is_heard_already(session, i))
            continue;

        GstElement *udpsrc = intake_add(t->bin, t->intakes, &request, fault ? NULL : &fault);
        if (udpsrc)
            tail_probe(&(Tail){ udpsrc, "src" }, GST_PAD_PROBE_TYPE_BUFFER, on_datagram, t);
        hears_maps |= udpsrc && request.is_fixed;
    }
    if (fault && hears_maps)
        session_bin_warn(t->bin, "%s, so some maps will be missed", fault->message);
    else if (fault && !t->bin->build_error)
        t->bin->build_error = g_steal_pointer(&fault);
}

void tuner_start(Tuner **home, GstMcfecBin *bin, Intakes *intakes, const gchar *group)
{
    const McfecSourceFlow *subchannel = announcement_subchannel(bin->session);

    if (!subchannel) {
        g_set_error(&bin->build_error, MCFEC_SESSION_ERROR, 0,
                    "a group needs a bearer announcement, with a section such as m=application "
                    "PORT udp MCPTT");
        return;
    }

    Tuner *t = *home = g_new(Tuner, 1);
    *t = (Tuner){ .home = home, .bin = bin, .intakes = intakes, .group = g_strdup(group) };
    g_mutex_init(&t->lock);
    session_bin_keep(bin, t, tuner_free);

    GstElement *srtcp = session_bin_add_maps_decoder(bin, &subchannel->crypto);
    if (!srtcp && subchannel->has_key_mgmt && !bin->build_error)
        g_set_error(&bin->build_error, MCFEC_SESSION_ERROR, 0,
                    "by its a=key-mgmt the maps are encrypted: give a key file with their mscck");
    if (srtcp) {
        t->srtcp_sink = gst_element_get_static_pad(srtcp, "rtcp_sink");
        tail_probe(&(Tail){ srtcp, "rtcp_src" }, GST_PAD_PROBE_TYPE_BUFFER, on_decrypted, t);
    }
    bin->keys.has_plain_maps = !srtcp;
    listen_to_control(t);
}

void tuner_add_stats(Tuner *tuner, GstStructure *sum)
{
    g_mutex_lock(&tuner->lock);
    stats_sum_add(sum, "calls", tuner->calls);
    stats_sum_add(sum, "maps", tuner->maps);
    stats_sum_add(sum, "maps-refused", tuner->refused);
    stats_sum_add(sum, "control-malformed", tuner->malformed);
    g_mutex_unlock(&tuner->lock);
}
