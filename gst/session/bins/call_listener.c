/* SPDX-License-Identifier: LGPL-2.1-or-later */
#include "session/bins/call_listener.h"

#include "session/bins/session_diff.h"
#include "session/bins/stats_sum.h"
#include "support/srtp_element.h"

#define GST_CAT_DEFAULT (session_bin_class(bin)->category)

/* Under the SDP's keys, or else the key file's. Returns NULL if there are neither. */
static GstElement *make_decrypter(Parts *parts, const McfecSourceFlow *subchannel)
{
    GstMcfecBin *bin = parts->bin;

    if (subchannel->crypto.suite)
        return parts_make_srtp(parts, &subchannel->crypto, FALSE, MCFEC_KEY_FOR_MAPS);
    if (!bin_keys_have_mscck(&bin->keys)) {
        if (subchannel->has_key_mgmt)
            session_bin_fail(bin, "by its a=key-mgmt the maps are encrypted: give a key file with "
                                  "their mscck");
        return NULL;
    }

    GstElement *srtp = bin->keys.maps = parts_make(parts, "mcsrtpdec", "control-");
    if (srtp)
        g_object_set(srtp, "roc-interval", 0, "forget-ssrcs", TRUE, NULL);
    bin_keys_refresh(&bin->keys);
    return srtp;
}

/* One that stays goes on refusing replayed maps. */
static gboolean keeps_decrypter(const CallListener *l, const McfecSession *next)
{
    return l->decrypter && next->service == l->announcement->service &&
           cryptos_are_alike(&l->announcement->subchannel->crypto, &next->subchannel->crypto);
}

void call_listener_update(CallListener *l, GstMcfecBin *bin, const gchar *group)
{
    g_autoptr(GError) fault = NULL;
    McfecCallFollower *follower =
        group ? mcfec_call_follower_new(bin->session, group, &fault) : NULL;
    GstElement *decrypter = l->decrypter;

    if (fault)
        session_bin_fail(bin, "%s", fault->message);
    if (!follower || !keeps_decrypter(l, bin->session)) {
        if (l->parts.bin)
            parts_retire(&l->parts, NULL, NULL);
        if (follower)
            parts_init(&l->parts, bin);
        decrypter = follower ? make_decrypter(&l->parts, bin->session->subchannel) : NULL;
    }
    bin->keys.has_plain_maps = follower && !decrypter;

    G_GNUC_UNUSED g_autoptr(GMutexLocker) locker = g_mutex_locker_new(&l->lock);
    if (follower && l->follower)
        mcfec_call_follower_resume(follower, l->follower);
    g_clear_pointer(&l->follower, mcfec_call_follower_unref);
    g_clear_pointer(&l->announcement, mcfec_session_unref);
    l->follower = follower;
    l->announcement = follower ? mcfec_session_ref(bin->session) : NULL;
    gst_object_replace((GstObject **)&l->decrypter, GST_OBJECT_CAST(decrypter));
}

/* Takes the packet. Returns NULL if it is to be passed over. */
static GstBuffer *decrypt(CallListener *l, GstBuffer *packet)
{
    guint8 start[8];

    g_mutex_lock(&l->lock);
    g_autoptr(GstElement) decrypter = l->decrypter ? gst_object_ref(l->decrypter) : NULL;
    g_mutex_unlock(&l->lock);
    if (!decrypter || !mcfec_is_bearer_announcement_message(
                          start, gst_buffer_extract(packet, 0, start, sizeof(start))))
        return srtp_process_rtcp(decrypter, packet);
    gst_buffer_unref(packet);
    return NULL;
}

gboolean call_listener_take(CallListener *l, GstMcfecBin *bin, GstBuffer *packet)
{
    g_autoptr(GstBuffer) plain = decrypt(l, packet);
    g_autofree gchar *warning = NULL;
    gboolean has_changed = FALSE;
    GstMapInfo map;

    if (!plain || !gst_buffer_map(plain, &map, GST_MAP_READ))
        return FALSE;
    g_mutex_lock(&l->lock);
    if (l->follower) {
        const McfecCallStats *stats = mcfec_call_follower_get_stats(l->follower), before = *stats;

        has_changed = mcfec_call_follower_push(l->follower, map.data, map.size);
        warning = mcfec_call_follower_take_warning(l->follower);
        if (stats->maps != before.maps)
            GST_INFO_OBJECT(bin, "heard a map of its group");
        if (stats->malformed != before.malformed)
            GST_DEBUG_OBJECT(bin, "dropped a malformed control message");
    }
    g_mutex_unlock(&l->lock);
    gst_buffer_unmap(plain, &map);
    if (warning)
        session_bin_warn(bin, "%s", warning);
    return has_changed;
}

McfecSession *call_listener_get_session(CallListener *l, gboolean *is_in_call)
{
    G_GNUC_UNUSED g_autoptr(GMutexLocker) locker = g_mutex_locker_new(&l->lock);

    *is_in_call = l->follower && mcfec_call_follower_is_in_call(l->follower);
    return l->follower ? mcfec_session_ref(mcfec_call_follower_get_session(l->follower)) : NULL;
}

guint64 call_listener_count_maps(CallListener *l)
{
    G_GNUC_UNUSED g_autoptr(GMutexLocker) locker = g_mutex_locker_new(&l->lock);

    return l->follower ? mcfec_call_follower_get_stats(l->follower)->maps : 0;
}

gboolean call_listener_end_call(CallListener *l)
{
    G_GNUC_UNUSED g_autoptr(GMutexLocker) locker = g_mutex_locker_new(&l->lock);

    return l->follower && mcfec_call_follower_end_call(l->follower);
}

void call_listener_add_stats(CallListener *l, GstStructure *sum)
{
    if (!l->follower)
        return;
    parts_add_stats(&l->parts, sum);
    g_mutex_lock(&l->lock);
    const McfecCallStats counts = *mcfec_call_follower_get_stats(l->follower);
    g_mutex_unlock(&l->lock);
    stats_sum_add(sum, "calls", counts.calls);
    stats_sum_add(sum, "maps", counts.maps);
    stats_sum_add(sum, "maps-refused", counts.refused);
    stats_sum_add(sum, "control-malformed", counts.malformed);
}
