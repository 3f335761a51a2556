/* SPDX-License-Identifier: LGPL-2.1-or-later */
#ifndef MCFEC_SESSION_CALLS_H
#define MCFEC_SESSION_CALLS_H

#include <mcfec/session/description.h>

G_BEGIN_DECLS

/**
 * SECTION:calls
 * @title: Group calls
 * @short_description: Map groups to a bearer, and follow a group's calls
 * @include: mcfec/session.h
 *
 * A bearer announcement is a session whose sections are patterns. When a group has a call, the
 * server sends Map Group To Bearer, which gives some of them an address and ports. Unmap Group To
 * Bearer ends the call. Both are RTCP APP packets (3GPP TS 24.380 clause 8.4, TS 24.581 clause
 * 9.3).
 *
 * A listener needs only a #McfecCallFollower.
 */

#define MCFEC_MAP_MAX_GROUP_BYTES 255

/**
 * MCFEC_MAP_MAX_BYTES:
 *
 * Room for any message that mcfec_map_message_write() writes.
 */
#define MCFEC_MAP_MAX_BYTES 512

/**
 * McfecMapType:
 * @MCFEC_MAP_GROUP: Map Group To Bearer.
 * @MCFEC_UNMAP_GROUP: Unmap Group To Bearer.
 */
typedef enum {
    MCFEC_MAP_GROUP,
    MCFEC_UNMAP_GROUP,
} McfecMapType;

/**
 * McfecMapResult:
 * @MCFEC_MAP_GOOD: A message was read.
 * @MCFEC_MAP_OTHER: It is RTCP, but neither a map nor an unmap.
 * @MCFEC_MAP_MALFORMED: It cannot be read.
 */
typedef enum {
    MCFEC_MAP_GOOD,
    MCFEC_MAP_OTHER,
    MCFEC_MAP_MALFORMED,
} McfecMapResult;

/**
 * McfecSlot:
 * @MCFEC_SLOT_VIDEO: The video of MCVideo.
 * @MCFEC_SLOT_AUDIO: The sound.
 * @MCFEC_SLOT_CONTROL: The call's own control messages.
 * @MCFEC_SLOT_FEC: The repair of MCVideo.
 * @MCFEC_SLOTS: How many slots there are.
 *
 * The flows that a map can place.
 */
typedef enum {
    MCFEC_SLOT_VIDEO,
    MCFEC_SLOT_AUDIO,
    MCFEC_SLOT_CONTROL,
    MCFEC_SLOT_FEC,
    MCFEC_SLOTS,
} McfecSlot;

typedef struct _McfecTmgi McfecTmgi;
typedef struct _McfecSubchannel McfecSubchannel;
typedef struct _McfecMapMessage McfecMapMessage;
typedef struct _McfecCallStats McfecCallStats;

/**
 * McfecTmgi:
 * @bytes: The service ID, and then the PLMN.
 * @size: 6, or 3 if the PLMN is left out, or 0 for no TMGI.
 *
 * A bearer's name.
 */
struct _McfecTmgi {
    guint8 bytes[6];
    guint8 size;
};

/**
 * McfecSubchannel:
 * @ports: The port of each #McfecSlot.
 * @lines: The number of each slot's section in the announcement, or 0 if the call has none.
 * @address: The IP address.
 * @address_bytes: 4 or 16.
 *
 * Where a call is.
 */
struct _McfecSubchannel {
    guint16 ports[4];
    guint8 lines[4];
    guint8 address[16];
    guint32 address_bytes;
};

/**
 * McfecMapMessage:
 * @type: Whether it maps or unmaps.
 * @service: MCVideo or MCPTT.
 * @ssrc: Its sender's.
 * @group: The group's URI.
 * @tmgi: In a map, the bearer.
 * @subchannel: In a map, where the call is.
 *
 * Set one to zero before filling it in.
 */
struct _McfecMapMessage {
    McfecMapType type;
    McfecService service;
    guint32 ssrc;
    gchar group[MCFEC_MAP_MAX_GROUP_BYTES + 1];
    McfecTmgi tmgi;
    McfecSubchannel subchannel;

    /*< private >*/
    gpointer reserved[8];
};

/**
 * mcfec_map_message_read: (skip)
 * @message: Gets the message.
 * @data: The start of a datagram's next RTCP packet, which is moved past that packet.
 * @end: The end of the datagram.
 *
 * Returns: What was found.
 */
MCFEC_API McfecMapResult mcfec_map_message_read(McfecMapMessage *message, const guint8 **data,
                                                const guint8 *end);

/**
 * mcfec_map_message_write: (skip)
 * @message: A message.
 * @to: Room for %MCFEC_MAP_MAX_BYTES.
 *
 * Returns: How many bytes it wrote.
 */
MCFEC_API gsize mcfec_map_message_write(const McfecMapMessage *message, guint8 *to);

/**
 * mcfec_is_bearer_announcement_message:
 * @data: (array length=size): A datagram from a control flow.
 * @size: Its length.
 *
 * This message has no SSRC, and so is never under SRTCP.
 *
 * Returns: Whether it is the control message Bearer Announcement.
 */
MCFEC_API gboolean mcfec_is_bearer_announcement_message(const guint8 *data, gsize size);

/**
 * McfecCallStats:
 * @calls: The group's calls.
 * @maps: Its maps that were followed.
 * @refused: Its maps that named what the announcement does not allow.
 * @malformed: Messages that could not be read.
 */
struct _McfecCallStats {
    guint64 calls;
    guint64 maps;
    guint64 refused;
    guint64 malformed;
};

/**
 * McfecCallFollower:
 *
 * Follows the calls of one group. It is for one thread at a time.
 */
typedef struct _McfecCallFollower McfecCallFollower;

MCFEC_API GType mcfec_call_follower_get_type(void);
MCFEC_API GType mcfec_call_stats_get_type(void);

/**
 * mcfec_call_follower_new:
 * @announcement: A bearer announcement.
 * @group: The group's URI.
 * @error: Where to say what is wrong.
 *
 * Returns: (transfer full): A follower, or %NULL if the session is no announcement.
 */
MCFEC_API McfecCallFollower *mcfec_call_follower_new(McfecSession *announcement, const gchar *group,
                                                     GError **error);

/**
 * mcfec_call_follower_unref:
 * @follower: (transfer full): A follower.
 */
MCFEC_API void mcfec_call_follower_unref(McfecCallFollower *follower);
G_DEFINE_AUTOPTR_CLEANUP_FUNC(McfecCallFollower, mcfec_call_follower_unref)

/**
 * mcfec_call_follower_push:
 * @follower: A follower.
 * @data: (array length=size): A datagram from any flow that has a service, or RTCP from among a
 *     call's media. If it was under SRTCP, it must have been decrypted.
 * @size: Its length.
 *
 * Returns: Whether a call has begun, moved or ended.
 */
MCFEC_API gboolean mcfec_call_follower_push(McfecCallFollower *follower, const guint8 *data,
                                            gsize size);

/**
 * MCFEC_CALL_TIMEOUT_MS:
 *
 * After so long with no packet, a server ends a call (T15 of 3GPP TS 24.380, T300 of TS 24.581).
 */
#define MCFEC_CALL_TIMEOUT_MS 30000

/**
 * mcfec_call_follower_end_call:
 * @follower: A follower.
 *
 * Unmaps can be lost, so call this when neither a map nor media has come for
 * %MCFEC_CALL_TIMEOUT_MS. The next map begins a new call.
 *
 * Returns: Whether there was a call.
 */
MCFEC_API gboolean mcfec_call_follower_end_call(McfecCallFollower *follower);

/**
 * mcfec_call_follower_get_session:
 * @follower: A follower.
 *
 * Says where to listen now. The session has the announcement's flows in their order. Those on
 * which maps come are as announced, and those of the call have its address and ports. All others
 * have a port of 0.
 *
 * Returns: (transfer none): A session, which lasts until the call next changes.
 */
MCFEC_API McfecSession *mcfec_call_follower_get_session(const McfecCallFollower *follower);

/**
 * mcfec_call_follower_is_in_call:
 * @follower: A follower.
 *
 * Returns: Whether the group has a call.
 */
MCFEC_API gboolean mcfec_call_follower_is_in_call(const McfecCallFollower *follower);

/**
 * mcfec_call_follower_resume:
 * @follower: A new follower.
 * @earlier: One of the same group, for an earlier announcement.
 *
 * Takes over the counts and, if the new announcement allows it, the call.
 */
MCFEC_API void mcfec_call_follower_resume(McfecCallFollower *follower,
                                          const McfecCallFollower *earlier);

/**
 * mcfec_call_follower_take_warning:
 * @follower: A follower.
 *
 * Maps repeat, but a warning does not.
 *
 * Returns: (transfer full) (nullable): Why a map was refused or a call was cut off, if that has
 *     happened since this was last asked.
 */
MCFEC_API gchar *mcfec_call_follower_take_warning(McfecCallFollower *follower);

/**
 * mcfec_call_follower_get_stats:
 * @follower: A follower.
 *
 * Returns: (transfer none): Its own counters, which stay current for its life.
 */
MCFEC_API const McfecCallStats *mcfec_call_follower_get_stats(const McfecCallFollower *follower);

G_END_DECLS

#endif
