/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Datagrams of control messages, as a listener takes them. */
#include "fuzz.h"
#include <mcfec/session.h>

#include <gio/gio.h>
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
    announcements[MCFEC_SERVICE_MCVIDEO] = mcfec_session_parse(
        SECTIONS("MCVideo"), strlen(SECTIONS("MCVideo")), MCFEC_PARSE_DEFAULT, NULL);
    announcements[MCFEC_SERVICE_MCPTT] = mcfec_session_parse(
        SECTIONS("MCPTT"), strlen(SECTIONS("MCPTT")), MCFEC_PARSE_DEFAULT, NULL);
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

static void check_follower(McfecService service, const gchar *group, const uint8_t *data,
                           size_t bytes)
{
    g_autoptr(McfecCallFollower) follower =
        mcfec_call_follower_new(announcements[service], group, NULL);

    mcfec_call_follower_push(follower, data, bytes);

    const McfecSession *call = mcfec_call_follower_get_session(follower);
    for (guint i = 0; i < call->sources->len; i++) {
        const McfecSourceFlow *flow = mcfec_session_get_source(call, i);
        g_autoptr(GInetAddress) address = g_inet_address_new_from_string(flow->endpoint.address);

        REQUIRE(flow->endpoint.port <= G_MAXUINT16);
        REQUIRE(!flow->endpoint.port || flow == call->subchannel ||
                g_inet_address_get_is_multicast(address));
    }
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t bytes)
{
    mcfec_is_bearer_announcement_message(data, bytes);
    for (const guint8 *at = data, *end = data + bytes; at < end;) {
        const guint8 *before = at;
        McfecMapMessage message;
        const McfecMapResult verdict = mcfec_map_message_read(&message, &at, end);

        REQUIRE(at > before && at <= end);
        if (verdict == MCFEC_MAP_GOOD)
            check_round_trip(&message);
        if (verdict == MCFEC_MAP_GOOD && before == data)
            check_follower(message.service, message.group, data, bytes);
    }
    return 0;
}
