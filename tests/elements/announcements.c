/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Bearer announcements as 3GPP TS 24.281 has them, and calls that mcfecrecv takes from them. */
#include "bin_rig.h"
#include "support/tmgi.h"

#include <string.h>

#define DECLARATION "a=FEC-declaration:0 encoding-id=1\na=FEC-OTI-extension:0 ADAEAA==\n"
#define PATTERN(kind, type, format) \
    "m=" kind " 9 RTP/AVP " type "\nc=IN IP4 0.0.0.0\na=rtpmap:" type " " format "\na=rtcp-mux\n"
#define VIDEO PATTERN("video", "96", "H264/90000") "a=FEC:0\n"
#define SOUND PATTERN("audio", "97", "AMR-WB/16000") "a=FEC:0\n"
#define REPAIR "m=application 9 UDP/MBMS-REPAIR *\nc=IN IP4 0.0.0.0\na=FEC:0\n"
#define MAPS "m=application 4998 udp MCVideo\nc=IN IP4 239.1.2.9/1\n"
#define AREAS \
    "<mbms-service-areas><mbms-service-area-id>0001</mbms-service-area-id></mbms-service-areas>"
#define SDP_PART \
    "--part\nContent-Type: application/sdp\n\nv=0\n" DECLARATION SOUND VIDEO REPAIR MAPS
#define XML_PART                                                                 \
    "--part\nContent-Type: application/vnd.3gpp.mcvideo-mbms-usage-info+xml\n\n" \
    "<?xml version=\"1.0\"?>\n<mcvideo-mbms-usage-info>\n<announcement>\n"       \
    "<TMGI>A1B2C362F210</TMGI>" AREAS "\n</announcement></mcvideo-mbms-usage-info>\n"
#define BODY SDP_PART XML_PART "--part--\n"
#define SIP_HEADER \
    "MESSAGE sip:alice@example.org SIP/2.0\nContent-Type: multipart/mixed;boundary=part\n\n"

static McfecSession *parse_with(const char *original, const char *find, const char *replacement,
                                GError **error)
{
    g_autoptr(GString) text = g_string_new(original);

    g_assert_true(!find || g_string_replace(text, find, replacement, 0));
    return mcfec_session_parse(text->str, text->len, MCFEC_PARSE_DEFAULT, error);
}

static void a_body_reads_however_it_arrives(void)
{
    static const char *const texts[] = { BODY, SIP_HEADER BODY, XML_PART SDP_PART "--part--" };
    static const char *const edits[][2] = {
        { NULL, NULL },
        { "\n", "\r\n" },
        { "Content-Type: application/sdp", "content-type:Application/SDP; charset=utf-8" },
        { "Type: application/sdp", "Type:\n application/sdp" },
        { "AVP 96", "AVP 96 34" },
        { "sdp\n", "sdp\nContent-Disposition: render\n" },
        { "A1B2C362F210", "\n  a1b2c362f210\n" },
        { "TMGI>", "u:TMGI>" },
        { "<announcement>", "<announcement><TMGI>000001</TMGI></announcement><announcement>" },
        { "RTP/AVP", "UDP/MBMS-FEC/RTP/AVP" },
        { "UDP/MBMS-REPAIR *", "udp MCVideo" },
    };

    for (gsize i = 0; i < G_N_ELEMENTS(texts) * G_N_ELEMENTS(edits); i++) {
        const char *const *edit = edits[i / G_N_ELEMENTS(texts)];
        g_autoptr(GError) error = NULL;
        g_autoptr(McfecSession) session =
            parse_with(texts[i % G_N_ELEMENTS(texts)], edit[0], edit[1], &error);

        g_assert_no_error(error);
        g_assert_cmpstr(session->warnings->len ? session->warnings->pdata[0] : NULL, ==, NULL);
        g_assert_true(session->bearers->len == 1 && session->sources->len == 3);
        g_assert_cmphex(tmgi_number((McfecTmgi *)session->bearers->data), ==, 0xa1b2c362f210);
        for (guint n = 0; n < 2; n++) {
            const McfecSourceFlow *flow = mcfec_session_get_source(session, n);

            g_assert_cmpint(flow->id, ==, flow->kind == MCFEC_MEDIA_VIDEO ? 1 : 2);
            g_assert_true(flow->repairs->len == 1 &&
                          flow->repairs->pdata[0] == mcfec_session_get_repair(session, 0));
        }
    }
}

static void a_bad_body_says_what_is_wrong(void)
{
    static const char *const faults[][3] = {
        { AREAS, "", "only cancels bearers" },
        { "A1B2C362F210", "A1B2C", "line 28: an announcement needs a TMGI" },
        { "</TMGI>", "", "the XML is not well formed" },
        { "announcement>", "other>", "has no announcement" },
    };

    for (gsize i = 0; i < G_N_ELEMENTS(faults); i++) {
        g_autoptr(GError) error = NULL;

        g_assert_null(parse_with(BODY, faults[i][0], faults[i][1], &error));
        g_assert_cmpstr(strstr(error->message, faults[i][2]) ? faults[i][2] : error->message, ==,
                        faults[i][2]);
    }
}

static McfecOffer strict_offer(guint bitrate, guint packet_rate)
{
    return (McfecOffer){
        .address = "239.1.2.3",
        .port = 5000,
        .ttl = 1,
        .media = { { "video", "H264/90000", .bitrate = bitrate, .packet_rate = packet_rate } },
        .media_count = 1,
        .repair = { { MCFEC_RAPTOR, MCFEC_FRAMING_TRAILER }, 48, .window_ms = 480 },
        .dialect = MCFEC_DIALECT_3GPP,
        .service = MCFEC_SERVICE_MCVIDEO,
        .is_strict = TRUE,
        .source = "192.0.2.1"
    };
}

/* Returns the number of the video's section. */
static guint announce(GString *text, McfecOffer offer)
{
    g_autoptr(McfecSession) earlier = parse_with(text->str, NULL, NULL, NULL);
    McfecMapMessage map;
    g_autofree char *next = mcfec_offer_announce(
        &offer, earlier, &(McfecEndpoint){ .address = "239.1.2.9", .port = 4998, .ttl = 1 }, &map,
        NULL);

    g_assert_nonnull(next);
    g_string_assign(text, next);
    return map.subchannel.lines[MCFEC_SLOT_VIDEO];
}

static void a_call_takes_sections_that_have_room_and_keeps_the_xml(void)
{
    g_autoptr(GString) text = g_string_new("");

    g_assert_cmpuint(announce(text, strict_offer(400000, 100)), ==, 1);
    g_assert_true(
        g_string_replace(text, "<QCI>67</QCI>", "<QCI>2</QCI><frequency>9</frequency>", 0));

    g_autofree char *first = g_strdup(text->str);
    g_assert_cmpuint(announce(text, strict_offer(300000, 80)), ==, 1);
    g_assert_cmpstr(text->str, ==, first);
    g_assert_cmpuint(announce(text, strict_offer(400000, 120)), ==, 5);
    g_assert_cmpuint(announce(text, strict_offer(500000, 100)), ==, 8);
    g_assert_cmpstr(strstr(text->str, "<?xml"), ==, strstr(first, "<?xml"));
}

static void map_call(Bin *b, const char *pad, guint8 video_line, guint8 repair_line)
{
    McfecMapMessage map = map_of(GROUP, 1, 0);

    map.service = MCFEC_SERVICE_MCVIDEO;
    map.subchannel = (McfecSubchannel){ .address = { 239, 1, 2, 3 }, .address_bytes = 4 };
    map.subchannel.lines[MCFEC_SLOT_VIDEO] = video_line;
    map.subchannel.ports[MCFEC_SLOT_VIDEO] = 5000;
    map.subchannel.lines[MCFEC_SLOT_FEC] = repair_line;
    map.subchannel.ports[MCFEC_SLOT_FEC] = 5004;
    bin_push(b, pad, map_packet_new(map));
    gst_structure_free(bin_next_message(b, "mcfec-call"));
    g_assert_cmpuint(stat_of(b->element, "maps-refused"), ==, 0);
}

/* Its payload is one frame of no data in bandwidth-efficient AMR-WB, and a Raptor trailer. */
static GstBuffer *protected_packet(guint8 type, guint8 sequence, guint8 block)
{
    const guint8 data[] = { 0x80, type, 0, sequence, [11] = type, 0xf7, 0xc0, 0, block, 0, 0 };

    return gst_buffer_new_memdup(data, sizeof(data));
}

static void assert_is_next(Bin *b, const char *pad, guint sequence, guint payload)
{
    g_autoptr(GstBuffer) packet = bin_pull(b, pad);

    g_assert_cmpuint(gst_buffer_get_size(packet), ==, 14);
    g_assert_cmpuint(buffer_read(packet, 2, 2), ==, sequence);
    g_assert_cmphex(buffer_read(packet, 12, 2), ==, payload);
}

static void sound_on_the_videos_port_plays_octet_aligned(void)
{
    static const struct {
        const char *sections, *maps, *sound;
        guint8 repair_line;
    } forms[] = {
        { DECLARATION VIDEO SOUND REPAIR MAPS, "sink_2", "src_1", 3 },
        { DECLARATION "m=video 9 RTP/AVP 96 97\nc=IN IP4 0.0.0.0\na=rtpmap:96 H264/90000\n"
                      "a=rtpmap:97 AMR-WB/16000\na=FEC:0\n" REPAIR MAPS,
          "sink_1", "src_2", 2 },
    };

    for (gsize i = 0; i < G_N_ELEMENTS(forms); i++) {
        g_autoptr(Bin) b = bin_start("mcfecrecv group=" GROUP, forms[i].sections);

        map_call(b, forms[i].maps, 1, forms[i].repair_line);
        bin_push(b, "sink_0", protected_packet(96, 10, 0));
        bin_push(b, "sink_0", protected_packet(97, 20, 1));
        bin_advance(b, 2 * GST_SECOND);
        assert_is_next(b, "src_0", 10, 0xf7c0);
        assert_is_next(b, forms[i].sound, 20, 0xf07c);
    }
}

/* Both have the flow ID 1, which the decoder has only once. */
static void a_call_may_use_either_of_two_video_sections(void)
{
    g_autoptr(Bin) b = bin_start("mcfecrecv group=" GROUP, DECLARATION VIDEO VIDEO REPAIR MAPS);

    map_call(b, "sink_2", 2, 3);
    bin_push(b, "sink_1", protected_packet(96, 10, 0));
    bin_advance(b, 2 * GST_SECOND);
    assert_is_next(b, "src_1", 10, 0xf7c0);
}

static void amr_whose_length_is_wrong_is_counted_and_dropped(void)
{
    g_autoptr(Bin) b =
        bin_start("mcfecrecv", "m=audio 5000 RTP/AVP 97\na=rtpmap:97 AMR-WB/16000\n");

    for (guint8 n = 0; n < 3; n++) {
        GstBuffer *packet = protected_packet(97, n, 0);

        gst_buffer_set_size(packet, n == 1 ? 15 : 14);
        bin_push(b, "sink_0", packet);
    }
    bin_advance(b, 2 * GST_SECOND);
    assert_is_next(b, "src_0", 0, 0xf07c);
    assert_is_next(b, "src_0", 2, 0xf07c);
    g_assert_cmpuint(stat_of(b->element, "unlisted"), ==, 1);
}

int main(int argc, char **argv)
{
    rig_init(&argc, &argv);
    ADD_TEST(a_body_reads_however_it_arrives);
    ADD_TEST(a_bad_body_says_what_is_wrong);
    ADD_TEST(a_call_takes_sections_that_have_room_and_keeps_the_xml);
    ADD_TEST(sound_on_the_videos_port_plays_octet_aligned);
    ADD_TEST(a_call_may_use_either_of_two_video_sections);
    ADD_TEST(amr_whose_length_is_wrong_is_counted_and_dropped);
    return rig_run();
}
