/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* The SDP of 3GPP TS 26.346. */
#include "rig.h"
#include "support/fec_code.h"
#include "support/tmgi.h"
#include "util/big_endian.h"

#include <string.h>

/* 1,024 symbols of 48 bytes */
#define DECLARATION                       \
    "v=0\n"                               \
    "c=IN IP4 239.1.2.3/1\n"              \
    "a=FEC-declaration:0 encoding-id=1\n" \
    "a=FEC-OTI-extension:0 ADAEAA==\n"    \
    "a=mbms-repair: 0 min-buffer-time=300\n"
#define MEDIA                                \
    "m=video 6000 UDP/MBMS-FEC/RTP/AVP 33\n" \
    "a=FEC:0\n"                              \
    "m=audio 6002 UDP/MBMS-FEC/RTP/AVP 0\n"  \
    "a=FEC:0\n"
#define REPAIR                               \
    "m=application 6006 UDP/MBMS-REPAIR *\n" \
    "a=FEC:0\n"                              \
    "a=mbms-flowid: 7=239.1.2.3/6002, 1=239.1.2.3/6000\n"

static McfecSession *parse_with(const char *original, const char *find, const char *replacement)
{
    g_autoptr(GString) text = g_string_new(original);
    g_autoptr(GError) error = NULL;

    g_assert_true(!find || g_string_replace(text, find, replacement, 0));

    McfecSession *session = mcfec_session_parse(text->str, text->len, MCFEC_PARSE_DEFAULT, &error);
    g_assert_no_error(error);
    return session;
}

static void assert_is_example(const McfecSession *session)
{
    const McfecSourceFlow *video = mcfec_session_get_source(session, 0),
                          *audio = mcfec_session_get_source(session, 1);
    const McfecRepairFlow *repair = g_ptr_array_index(session->repairs, 0);

    g_assert_cmpstr(session->warnings->len ? session->warnings->pdata[0] : NULL, ==, NULL);
    g_assert_true(video->id == 1 && audio->id == 7 && !video->tag_bytes && !audio->tag_bytes);
    g_assert_true(video->repairs->len == 1 && video->repairs->pdata[0] == repair);
    g_assert_true(audio->repairs->len == 1 && audio->repairs->pdata[0] == repair);
    g_assert_true(code_is_same(repair->code, (McfecCode){ MCFEC_RAPTOR, MCFEC_FRAMING_TRAILER }));
    g_assert_true(repair->kmax == 1024 && repair->symbol_bytes == 48 && repair->window_ms == 300);
    g_assert_true(repair->endpoint.port == 6006 && !repair->unsendable);
}

static void it_reads_however_it_is_arranged(void)
{
    static const char *const edits[][2] = {
        { NULL, NULL },
        { "\n", "\r\n\r\n" },
        { "UDP/MBMS", "udp/mbms" },
        { "a=FEC-OTI-extension", "A=fec-oti-EXTENSION" },
        { "ADAEAA==", "ADAEAA" },
        { ": 7=239.1.2.3/6002, ", ":7=239.1.2.3/6002," },
        { ", 1=", "\na=mbms-flowid: 1=" },
        { "encoding-id=1", "encoding-id=1; instance-id=0" },
        { ": 0 min-buffer", ": min-buffer" },
        { "a=FEC:0\n", "" },
        { "c=IN IP4 239.1.2.3/1", "c=IN IP4 127.0.0.1" },
        { "a=FEC-declaration:0", "a=FEC-declaration:10 encoding-id=0\na=FEC-declaration:0" },
    };
    static const char *const texts[] = {
        DECLARATION MEDIA REPAIR,
        DECLARATION REPAIR MEDIA,
        DECLARATION MEDIA DECLARATION REPAIR,
        DECLARATION REPAIR DECLARATION MEDIA,
    };

    for (gsize i = 0; i < G_N_ELEMENTS(edits) * G_N_ELEMENTS(texts); i++) {
        const char *const *edit = edits[i / G_N_ELEMENTS(texts)];
        g_autoptr(McfecSession) session =
            parse_with(texts[i % G_N_ELEMENTS(texts)], edit[0], edit[1]);

        assert_is_example(session);
    }
}

static void a_sections_own_declaration_wins(void)
{
    g_autoptr(McfecSession) session =
        parse_with(DECLARATION MEDIA REPAIR "a=FEC-OTI-extension:0 ACAEAA==\n", NULL, NULL);
    const McfecRepairFlow *repair = g_ptr_array_index(session->repairs, 0);

    g_assert_true(repair->kmax == 1024 && repair->symbol_bytes == 32);
}

static void trailers_come_off_whatever_is_wrong_with_the_repair(void)
{
    static const char *const faults[][3] = {
        { REPAIR, "", "line 6: no a=mbms-flowid names the section" },
        { "encoding-id=1", "encoding-id=6", "line 3: encoding-id 6 is not supported" },
        { "a=FEC-declaration:0", "a=FEC-declaration:1", "line 10: expected a=FEC, and its" },
        { "ADAEAA==", "BAAA", "line 4: expected a=FEC-OTI-extension with 4 bytes" },
        { "ADAEAA==", "AAIEAA==", "line 4: expected the symbol size" },
        { "time=300", "time=60001", "line 5: min-buffer-time must be" },
        { "7=", "256=", "line 12: expected a=mbms-flowid" },
        { "a=mbms-flowid", "a=x", "line 10: expected a=mbms-flowid" },
    };

    for (gsize i = 0; i < G_N_ELEMENTS(faults); i++) {
        g_autoptr(McfecSession) session =
            parse_with(DECLARATION MEDIA REPAIR, faults[i][0], faults[i][1]);
        const McfecSourceFlow *video = mcfec_session_get_source(session, 0);
        const char *warning = session->warnings->len ? session->warnings->pdata[0] : "none";

        if (!g_str_has_prefix(warning, faults[i][2]))
            g_error("expected \"%s\", got \"%s\"", faults[i][2], warning);
        g_assert_true(mcfec_source_flow_is_usable(video) && !video->repairs->len &&
                      video->tag_bytes == 4);
    }
}

static void repair_alone_asks_for_the_media(void)
{
    g_autoptr(GError) error = NULL;

    g_assert_null(mcfec_session_parse(DECLARATION REPAIR, strlen(DECLARATION REPAIR),
                                      MCFEC_PARSE_DEFAULT, &error));
    g_assert_nonnull(strstr(error->message, "only repair"));
}

static void ports_with_no_section_are_heard_too(void)
{
    g_autoptr(McfecSession) session =
        parse_with(DECLARATION MEDIA REPAIR, "/6000", "/6000, 2=239.1.2.3/6001, 3=239.1.2.3/2269");
    const McfecSourceFlow *video = mcfec_session_get_source(session, 0),
                          *rtcp = mcfec_session_get_source(session, 2),
                          *other = mcfec_session_get_source(session, 3);

    assert_is_example(session);
    g_assert_true(video->rtcp.path == MCFEC_RTCP_SECTION && rtcp->rtcp_of == video);
    g_assert_true(rtcp->id == 2 && rtcp->repairs->len == 1 && !rtcp->fault);
    g_assert_true(other->id == 3 && other->repairs->len == 1 && other->endpoint.port == 2269);
}

static void what_is_written_reads_back(void)
{
    static const struct {
        mcfec_scheme scheme;
        const char *lines;
    } cases[] = {
        { MCFEC_RAPTOR, "encoding-id=1\r\na=FEC-OTI-extension:0 AGQf/w==\r\n" },
        { MCFEC_REED_SOLOMON, "encoding-id=8\r\na=FEC-OTI-extension:0 AGQI\r\n" },
        { MCFEC_RLC_GF256, "encoding-id=10\r\na=FEC-OTI-extension:0 AGQA\r\n" },
    };

    for (gsize i = 0; i < G_N_ELEMENTS(cases); i++) {
        const McfecOffer offer = {
            .address = "ff3e::1",
            .port = 4000,
            .media = { { .kind = "video", .rtpmap = "H264/90000" },
                       { .kind = "audio", .rtpmap = "opus/48000/2" } },
            .media_count = 2,
            .repair = { { cases[i].scheme, MCFEC_FRAMING_TRAILER }, 100, .window_ms = 250 },
            .dialect = MCFEC_DIALECT_3GPP,
            .tmgi = TMGI_DEFAULT
        };
        g_autofree char *text = mcfec_offer_to_sdp(&offer, NULL);
        g_autoptr(McfecSession) session = parse_with(text, NULL, NULL);
        const McfecSourceFlow *audio = mcfec_session_get_source(session, 1);
        const McfecRepairFlow *repair = g_ptr_array_index(audio->repairs, 0);

        g_assert_nonnull(strstr(text, cases[i].lines));
        g_assert_nonnull(strstr(text, "a=mbms-mode:broadcast 16838928 0\r\n"));
        g_assert_nonnull(strstr(text, "m=audio 4002 UDP/MBMS-FEC/RTP/AVP 97\r\n"));
        g_assert_nonnull(strstr(text, "m=application 4004 UDP/MBMS-REPAIR *\r\na=FEC:0\r\n"
                                      "a=mbms-flowid: 1=ff3e::1/4000, 2=ff3e::1/4002\r\n"));
        g_assert_true(!session->warnings->len && audio->id == 2 && !audio->tag_bytes);
        g_assert_true(code_is_same(repair->code, offer.repair.code) &&
                      repair->symbol_bytes == 100 && repair->window_ms == 250);
        g_assert_cmpmem(session->bearers->data, sizeof(McfecTmgi), &offer.tmgi, sizeof(McfecTmgi));
    }
}

/* A trailer ends with the ESI of the packet's first symbol. */
static void a_sink_keeps_to_the_longest_block(void)
{
    g_autoptr(GString) sdp = g_string_new(DECLARATION MEDIA REPAIR);
    g_autoptr(GstElement) sink = gst_object_ref_sink(gst_element_factory_make("mcfecsink", NULL));
    g_autoptr(GSocket) socket = listen_on_free_port();
    g_autofree char *port = g_strdup_printf("%u", port_of(socket));
    gint most = 0;

    g_string_replace(sdp, "239.1.2.3", "127.0.0.1", 0);
    g_string_replace(sdp, "6000", port, 0);
    g_string_replace(sdp, "6006", "0", 0);
    g_object_set(sink, "sdp", sdp->str, NULL);

    g_autoptr(Harness) h = gst_harness_new_with_element(sink, "sink_0", NULL);
    gst_harness_set_src_caps_str(h, "application/x-rtp,payload=33");
    /* So that no packet waits, and no block ends for want of time. */
    gst_element_set_clock(sink, NULL);
    for (guint n = 0; n < 150; n++) {
        guint8 data[1500] = { 0x80, 33, 0, (guint8)n };
        GstBuffer *packet = gst_buffer_new_memdup(data, 20 * 48 - 3);

        GST_BUFFER_PTS(packet) = 0;
        g_assert_cmpint(gst_harness_push(h, packet), ==, GST_FLOW_OK);
        g_assert_cmpint(g_socket_receive(socket, (gchar *)data, sizeof(data), NULL, NULL), ==,
                        20 * 48 + 1);
        most = MAX(most, read_be16(data + 20 * 48 - 1) + 20);
    }
    g_assert_cmpint(most, ==, 1020);
    gst_element_set_state(sink, GST_STATE_NULL);
}

int main(int argc, char **argv)
{
    rig_init(&argc, &argv);
    ADD_TEST(it_reads_however_it_is_arranged);
    ADD_TEST(a_sections_own_declaration_wins);
    ADD_TEST(trailers_come_off_whatever_is_wrong_with_the_repair);
    ADD_TEST(repair_alone_asks_for_the_media);
    ADD_TEST(ports_with_no_section_are_heard_too);
    ADD_TEST(what_is_written_reads_back);
    ADD_TEST(a_sink_keeps_to_the_longest_block);
    return rig_run();
}
