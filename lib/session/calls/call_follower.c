/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* What a listener does with maps (3GPP TS 24.380 clause 10.3, TS 24.581 clause 10.3). */
#include "session/calls/announcement.h"
#include "session/sdp/sdp_lines.h"
#include "support/tmgi.h"

struct _McfecCallFollower {
    McfecSession *announcement, *placed;
    gchar *group, *warning;
    McfecMapMessage call; /* its map, which has no address if there is no call */
    gboolean has_warned_of_refusal, has_warned_of_clash;
    McfecCallStats stats;
};

McfecCallFollower *mcfec_call_follower_new(McfecSession *announcement, const gchar *group,
                                           GError **error)
{
    if (!announcement->subchannel) {
        fail(error, "a group needs a bearer announcement, with a section such as m=application "
                    "PORT udp MCPTT");
        return NULL;
    }

    McfecCallFollower *f = g_atomic_rc_box_new0(McfecCallFollower);
    f->announcement = mcfec_session_ref(announcement);
    f->placed = announcement_place_call(announcement, NULL, NULL);
    f->group = g_strdup(group);
    return f;
}

static void follower_clear(gpointer data)
{
    McfecCallFollower *f = data;

    mcfec_session_unref(f->announcement);
    mcfec_session_unref(f->placed);
    g_free(f->group);
    g_free(f->warning);
}

void mcfec_call_follower_unref(McfecCallFollower *follower)
{
    g_atomic_rc_box_release_full(follower, follower_clear);
}

gboolean mcfec_call_follower_is_in_call(const McfecCallFollower *follower)
{
    return follower->call.subchannel.address_bytes != 0;
}

static gboolean is_same(const McfecSubchannel *a, const McfecSubchannel *b)
{
    return !memcmp(a, b, sizeof(*a));
}

/* The map has been allowed, or is NULL to end the call. Returns whether anything has moved. */
static gboolean move_to(McfecCallFollower *f, const McfecMapMessage *map)
{
    const McfecSubchannel before = f->call.subchannel;

    f->call = map ? *map : (McfecMapMessage){ 0 };
    if (is_same(&before, &f->call.subchannel))
        return FALSE;
    mcfec_session_unref(f->placed);
    f->placed = announcement_place_call(f->announcement, map, NULL);
    return TRUE;
}

static void warn_once(McfecCallFollower *f, gboolean *has_warned, const gchar *what,
                      const gchar *cause)
{
    if (*has_warned)
        return;
    *has_warned = TRUE;
    g_free(f->warning);
    f->warning = g_strconcat(what, cause, NULL);
}

static gboolean follow_map(McfecCallFollower *f, const McfecMapMessage *map)
{
    g_autoptr(GError) fault = NULL;

    if (!announcement_allows(f->announcement, map, &fault)) {
        f->stats.refused++;
        warn_once(f, &f->has_warned_of_refusal, "a map of the group is not followed, since ",
                  fault->message);
        return FALSE;
    }
    f->has_warned_of_refusal = FALSE;
    f->stats.maps++;
    f->stats.calls += map->ssrc != f->call.ssrc || !is_same(&map->subchannel, &f->call.subchannel);
    return move_to(f, map);
}

static gboolean overlap(const McfecSubchannel *own, const McfecSubchannel *other)
{
    gboolean shares_port = FALSE;

    for (guint a = 0; a < MCFEC_SLOTS; a++)
        for (guint b = 0; a != MCFEC_SLOT_CONTROL && b < MCFEC_SLOTS; b++)
            shares_port |= own->ports[a] && own->ports[a] == other->ports[b];
    return shares_port && own->address_bytes == other->address_bytes &&
           !memcmp(own->address, other->address, own->address_bytes);
}

static gboolean obey(McfecCallFollower *f, const McfecMapMessage *m)
{
    const gboolean is_ours = g_str_equal(m->group, f->group);

    /* An earlier talker's unmap may come after the next one's map. */
    if (m->type == MCFEC_UNMAP_GROUP)
        return is_ours && m->ssrc == f->call.ssrc && move_to(f, NULL);
    if (is_ours)
        return follow_map(f, m);
    /* If every unmap is lost, another group may be given the ports. */
    if (!tmgi_matches(&m->tmgi, &f->call.tmgi) || !overlap(&f->call.subchannel, &m->subchannel))
        return FALSE;
    warn_once(f, &f->has_warned_of_clash, "another group is mapped to the call's ports",
              ", so the call ends");
    return move_to(f, NULL);
}

gboolean mcfec_call_follower_push(McfecCallFollower *follower, const guint8 *data, gsize size)
{
    gboolean has_moved = FALSE;

    follower->stats.malformed += !size;
    for (const guint8 *at = data; size && at < data + size;) {
        McfecMapMessage message;
        const McfecMapResult result = mcfec_map_message_read(&message, &at, data + size);

        if (result == MCFEC_MAP_GOOD)
            has_moved |= obey(follower, &message);
        follower->stats.malformed += result == MCFEC_MAP_MALFORMED;
    }
    return has_moved;
}

gboolean mcfec_call_follower_end_call(McfecCallFollower *follower)
{
    return move_to(follower, NULL);
}

McfecSession *mcfec_call_follower_get_session(const McfecCallFollower *follower)
{
    return follower->placed;
}

void mcfec_call_follower_resume(McfecCallFollower *follower, const McfecCallFollower *earlier)
{
    follower->stats = earlier->stats;
    if (mcfec_call_follower_is_in_call(earlier) && g_str_equal(follower->group, earlier->group) &&
        announcement_allows(follower->announcement, &earlier->call, NULL))
        move_to(follower, &earlier->call);
}

gchar *mcfec_call_follower_take_warning(McfecCallFollower *follower)
{
    return g_steal_pointer(&follower->warning);
}

const McfecCallStats *mcfec_call_follower_get_stats(const McfecCallFollower *follower)
{
    return &follower->stats;
}
