/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Datagrams of control messages, as a listener takes them. */
#include "fuzz.h"
#include "session/calls/announcement.h"

#include <string.h>

#define SECTIONS(service)                                                          \
    "v=0\nc=IN IP4 0.0.0.0\na=FEC-declaration:0 encoding-id=1\n"                   \
    "a=FEC-OTI-extension:0 ADAEAA==\n"                                             \
    "m=video 9 UDP/MBMS-FEC/RTP/AVP 33\nm=audio 9 UDP/MBMS-FEC/RTP/AVP 0\n"        \
    "m=application 9 udp " service "\n"                                            \
    "m=application 9 UDP/MBMS-REPAIR *\na=mbms-flowid: 0=0.0.0.0/9, 1=0.0.0.0/9\n" \
    "m=audio 5000 RTP/AVP 8\nc=IN IP4 239.1.2.3\nm=application 4998 udp " service "\n"

static McfecSession *announcements[MCFEC_SERVICE_MCPTT + 1];

int LLVMFuzzerInitialize(int *argc, char ***argv);

int LLVMFuzzerInitialize(G_GNUC_UNUSED int *argc, G_GNUC_UNUSED char ***argv)
{
    g_setenv("GST_REGISTRY_DISABLE", "yes", TRUE);
    gst_init(NULL, NULL);
    announcements[MCFEC_SERVICE_MCVIDEO] =
        session_parse(SECTIONS("MCVideo"), strlen(SECTIONS("MCVideo")), NULL);
    announcements[MCFEC_SERVICE_MCPTT] =
        session_parse(SECTIONS("MCPTT"), strlen(SECTIONS("MCPTT")), NULL);
    return 0;
}

static void check_round_trip(const McfecMapMessage *message)
{
    guint8 written[MCFEC_MAP_MAX_BYTES];
    const guint8 *at = written, *end = at + mcfec_map_message_write(message, written);
    McfecMapMessage again;

    REQUIRE(mcfec_map_message_read(&again, &at, end) == MCFEC_MAP_GOOD && at == end);
    REQUIRE(again.type == message->type && g_str_equal(again.group, message->group));
    REQUIRE(message->type == MCFEC_UNMAP_GROUP ||
            !memcmp(&again.subchannel, &message->subchannel, sizeof(McfecSubchannel)));
}

static void check_resolution(const McfecMapMessage *map)
{
    g_autoptr(GError) error = NULL;
    g_autoptr(GHashTable) ports = announcement_resolve(announcements[map->service], map, &error);
    g_autoptr(GList) numbers = ports ? g_hash_table_get_values(ports) : NULL;

    REQUIRE(!ports != !error);
    REQUIRE(!ports || map->subchannel.address[0] >= 224);
    for (const GList *port = numbers; port; port = port->next)
        REQUIRE(port->data && GPOINTER_TO_UINT(port->data) <= G_MAXUINT16);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t bytes)
{
    control_is_bearer_announcement(data, bytes);
    for (const guint8 *at = data, *end = data + bytes; at < end;) {
        const guint8 *before = at;
        McfecMapMessage message;
        const McfecMapResult verdict = mcfec_map_message_read(&message, &at, end);

        REQUIRE(at > before && at <= end);
        if (verdict == MCFEC_MAP_GOOD)
            check_round_trip(&message);
        if (verdict == MCFEC_MAP_GOOD && message.type == MCFEC_MAP_GROUP)
            check_resolution(&message);
    }
    return 0;
}
