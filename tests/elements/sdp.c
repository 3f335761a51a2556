/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* Reading and writing sessions. */
#include "rig.h"
#include "support/endpoint.h"
#include "support/fec_code.h"

#include <string.h>

#define BASE64_KEY "AAECAwQFBgcICQoLDA0ODxAREhMUFRYXGBkaGw=="

static const char example[] =
    "v=0\n"
    "o=- 1 1 IN IP4 127.0.0.1\n"
    "s=Caf\303\251 \"<b>\" ! x\n"
    "c=IN IP4 232.1.2.3/16\n"
    "t=0 0\n"
    "a=source-filter: incl IN IP4 232.1.2.3 192.0.2.1 192.0.2.2\n"
    "a=group:FEC-FR S1 S2 R1\n"
    "a=group:FEC-FR S1 R2\n"
    "m=video 30000 FEC/RTP/SAVP 96\n"
    "a=rtpmap:96 H264/90000\n"
    "a=fec-source-flow: id=0; tag-len=10\n"
    "a=crypto:1 F8_128_HMAC_SHA1_80 inline:x\n"
    "a=crypto:2 AEAD_AES_128_GCM inline:" BASE64_KEY "|2^20|258:3 -ROC_INTERVAL=8\n"
    "a=mid:S1\n"
    "a=x-unknown:kept\n"
    "m=audio 30002 RTP/AVP 0\n"
    "c=IN IP6 ff3e::1\n"
    "a=fec-source-flow: id=7\n"
    "a=mid:S2\n"
    "m=application 30004 UDP/FEC\n"
    "b=AS:300\n"
    "a=fec-repair-flow: encoding-id=9; fssi=E:240,WSR:191\n"
    "a=repair-window:480ms\n"
    "a=mid:R1\n"
    "m=application 30006 UDP/FEC\n"
    "a=fec-repair-flow: encoding-id=8; fssi=E:1400,S:0,m:8\n"
    "a=repair-window:150500us\n"
    "a=mid:R2\n";

static char *example_with(const char *find, const char *replacement)
{
    GString *text = g_string_new(example);

    g_assert_cmpuint(g_string_replace(text, find, replacement, 0), >, 0);
    return g_string_free(text, FALSE);
}

static McfecSession *parse(const char *data, gsize size)
{
    g_autoptr(GError) error = NULL;
    McfecSession *session = mcfec_session_parse(data, size, MCFEC_PARSE_DEFAULT, &error);

    g_assert_no_error(error);
    return session;
}

static void assert_is_example(const McfecSession *session)
{
    const McfecSourceFlow *video = mcfec_session_get_source(session, 0),
                          *audio = mcfec_session_get_source(session, 1);
    const McfecRepairFlow *rlc = g_ptr_array_index(video->repairs, 0),
                          *rs = g_ptr_array_index(video->repairs, 1);

    g_assert_cmpuint(session->warnings->len, ==, 0);
    g_assert_cmpstr(video->endpoint.address, ==, "232.1.2.3");
    g_assert_cmpuint(video->endpoint.ttl, ==, 16);
    g_assert_cmpstr(video->endpoint.sources[1], ==, "192.0.2.2");
    g_assert_cmpstr(
        gst_structure_get_string(gst_caps_get_structure(video->caps, 0), "encoding-name"), ==,
        "H264");
    g_assert_cmpstr(video->crypto.keys[0].hex, ==,
                    "000102030405060708090a0b0c0d0e0f101112131415161718191a1b");
    g_assert_cmpstr(video->crypto.keys[0].mki_hex, ==, "000102");
    g_assert_cmpuint(video->crypto.roc_interval, ==, 8);
    g_assert_cmpuint(video->tag_bytes, ==, 0);
    g_assert_cmpstr(audio->endpoint.address, ==, "ff3e::1");
    g_assert_null(audio->endpoint.sources);
    g_assert_true(audio->id == 7 && audio->repairs->len == 1 && audio->repairs->pdata[0] == rlc);
    g_assert_true(rlc->code.scheme == MCFEC_RLC_GF2 && rlc->symbol_bytes == 240 &&
                  rlc->bitrate == 300000);
    g_assert_true(rs->code.scheme == MCFEC_REED_SOLOMON && rs->window_ms == 151 &&
                  rs->endpoint.port == 30006);
}

static void files_read_as_people_save_them(void)
{
    static const char *const edits[][2] = {
        { "\n", "\r\n" },
        { "\n", "\r" },
        { "\n", " \t\n\n  " },
        { "v=0", "\357\273\277v=0" },
        { "a=", "A = " },
        { " ", "  " },
        { "a=mid:", "a=MID : " },
        { "; ", ";" },
        { "b=AS:300", "b=AS:1\nb=TIAS:300000" },
        { "; fssi=E:240", "; ss-fssi=E:8,m:4; fssi=E:240" },
        { "==|", "|" },
        { "a=rtpmap:", "a=RTPMAP: " },
        { "v=0", "SDP:\nv=0" },
        { "v=0\n", "" },
        { "a=crypto:1 F8_128_HMAC_SHA1_80", "a=crypto:1 AES_CM_128_HMAC_SHA1_80" },
        { "258:3 ", "258:3;inline:" BASE64_KEY "|259:3 " },
        { "a=mid:R2\n", "a=mid:R2\nm=video 0 RTP/SAVP 99\n" },
    };
    static const char *const encodings[] = { "UTF-8", "UTF-16", "UTF-16BE", "ISO-8859-1" };

    for (gsize i = 0; i < G_N_ELEMENTS(edits) * G_N_ELEMENTS(encodings); i++) {
        g_autofree char *text = example_with(edits[i / 4][0], edits[i / 4][1]);
        gsize size;
        g_autofree char *saved =
            g_convert_with_fallback(text, -1, encodings[i % 4], "UTF-8", "", NULL, &size, NULL);
        g_autoptr(McfecSession) session = parse(saved, size);

        assert_is_example(session);
    }
}

static void a_fault_costs_only_its_section_and_names_its_line(void)
{
    static const struct {
        const char *find, *replacement, *warning;
        const char *usable; /* a digit for each flow: how many repair flows it has, or - */
    } faults[] = {
        { "t=0 0", "\n" BASE64_KEY, "line 6 is left out: expected a letter", "21" },
        { "30002", "70000", "line 16: expected m=", "2-" },
        { "a=rtpmap:96 H264/90000\n", "", "line 9: payload type 96 needs", "-1" },
        { "AVP 0", "AVP 99 0", "line 16: payload type 99 needs", "21" },
        { "id=7", "id=0", "line 18: flow ID 0 is used twice", "2-" },
        { "id=7", "id=256", "line 18: expected fec-source-flow", "2-" },
        { "a=fec-source-flow: id=7", "a=x", "line 16: the section is in an FEC group", "20" },
        { "tag-len=10", "tag-len=4", "line 11: tag-len is 4", "-1" },
        { "E:240", "E:2", "line 22: expected the symbol size", "10" },
        { "9; fssi", "9; ss-fssi", "line 22: expected the symbol size", "10" },
        { "m:8", "m:16", "line 26: only m:8", "11" },
        { "480ms", "480", "line 23: the repair window", "10" },
        { "Gw==", "", "line 13: the key and salt have 27 bytes", "-1" },
        { "258:3", "258:1", "line 13: expected an MKI", "-1" },
        { "-ROC_INTERVAL=8", "UNENCRYPTED_SRTP", "line 13: it has a session parameter", "-1" },
        { "-ROC_INTERVAL=8", "FEC_ORDER=FEC_SRTP", "line 13: FEC must come after SRTP", "-1" },
        { "INTERVAL=8", "INTERVAL=8 -ROC_MODE=RCCm2", "line 13: -ROC_MODE=RCCm2 is", "-1" },
        { "RTP/AVP 0", "RTP/SAVP 0", "line 16: the section asks for SRTP", "2-" },
        { "ff3e::1", "ff3e:::1", "line 17: \"ff3e:::1\" is not an address", "2-" },
        { "a=x-unknown:kept", "a=rtcp:next", "line 15: expected a=rtcp:PORT", "21" },
    };

    for (gsize i = 0; i < G_N_ELEMENTS(faults); i++) {
        g_autofree char *text = example_with(faults[i].find, faults[i].replacement);
        g_autoptr(McfecSession) session = parse(text, strlen(text));
        const char *warning = session->warnings->len == 1 ? session->warnings->pdata[0] : "not one";
        char usable[3] = "";

        for (guint n = 0; n < 2; n++)
            usable[n] = (char)(mcfec_source_flow_is_usable(mcfec_session_get_source(session, n))
                                   ? '0' + mcfec_session_get_source(session, n)->repairs->len
                                   : '-');
        if (!g_str_has_prefix(warning, faults[i].warning) || strstr(warning, "AAECAwQF"))
            g_error("expected \"%s\", got \"%s\"", faults[i].warning, warning);
        g_assert_cmpstr(usable, ==, faults[i].usable);
    }
}

static void with_nothing_usable_the_first_fault_is_the_error(void)
{
    static const char *const faults[][2] = {
        { "hello\nworld\n", "line 1: there is no SDP" },
        { "v=0\ns=-\n", "line 1: the session has no media" },
        { "v=0\nm=video 0 RTP/AVP 26\nm=video 5000 RTP/AVP 96\nm=audio 5002 RTP/SAVP 0\n",
          "line 3: payload type 96" },
    };

    for (gsize i = 0; i < G_N_ELEMENTS(faults); i++) {
        g_autoptr(GError) error = NULL;

        g_assert_null(
            mcfec_session_parse(faults[i][0], strlen(faults[i][0]), MCFEC_PARSE_DEFAULT, &error));
        g_assert_true(g_str_has_prefix(error->message, faults[i][1]));
    }
}

static void the_trailers_of_unusable_repair_come_off_in_their_turn(void)
{
    g_autofree char *inner = example_with("E:240", "E:2");
    g_autofree char *outer = example_with("m:8", "m:16");
    g_autoptr(McfecSession) a = parse(inner, strlen(inner));
    g_autoptr(McfecSession) b = parse(outer, strlen(outer));

    g_assert_true(mcfec_session_get_source(a, 0)->tag_bytes == 4 &&
                  mcfec_session_get_source(a, 0)->tag_depth == 0);
    g_assert_cmpuint(mcfec_session_get_source(a, 1)->tag_bytes, ==, 4);
    g_assert_true(mcfec_session_get_source(b, 0)->tag_bytes == 6 &&
                  mcfec_session_get_source(b, 0)->tag_depth == 1);
}

static void rtcp_goes_where_the_sdp_says(void)
{
    static const struct {
        const char *lines;
        McfecRtcpPath path;
        guint port;
        const char *address;
        gboolean asks;
    } cases[] = {
        { "", MCFEC_RTCP_OWN_PORT, 5001, "192.0.2.1", FALSE },
        { "a=rtcp:6000\n", MCFEC_RTCP_OWN_PORT, 6000, "192.0.2.1", FALSE },
        { "a=rtcp:6000 IN IP6 2001:db8::1\nb=RR:800\n", MCFEC_RTCP_OWN_PORT, 6000, "2001:db8::1",
          TRUE },
        { "a=rtcp-unicast:reflection\na=rtcp:6000 IN IP4 192.0.2.9\n", MCFEC_RTCP_OWN_PORT, 5001,
          "192.0.2.1", TRUE },
        { "a=rtcp-unicast:rsi\nb=RR:0\n", MCFEC_RTCP_OWN_PORT, 5001, "192.0.2.1", FALSE },
        { "a=rtcp:9 IN IP4 0.0.0.0\na=rtcp-mux\n", .path = MCFEC_RTCP_MUXED },
        { "a=rtcp:5000\n", .path = MCFEC_RTCP_MUXED },
        { "b=RS:0\nb=RR:0\n", .path = MCFEC_RTCP_NONE },
        { "m=application 5001 udp rtcp\n", .path = MCFEC_RTCP_SECTION },
        { "m=application 5001 UDP/FEC\na=fec-repair-flow: encoding-id=10; fssi=E:120\n",
          .path = MCFEC_RTCP_NONE },
    };

    for (gsize i = 0; i < G_N_ELEMENTS(cases); i++) {
        g_autofree char *text =
            g_strconcat("v=0\nc=IN IP4 192.0.2.1\nm=audio 5000 RTP/AVP 0\n", cases[i].lines, NULL);
        g_autoptr(McfecSession) session = parse(text, strlen(text));
        const McfecRtcp *rtcp = &mcfec_session_get_source(session, 0)->rtcp;

        g_assert_cmpint(rtcp->path, ==, cases[i].path);
        g_assert_cmpint(rtcp->asks_receivers, ==, cases[i].asks);
        if (rtcp->path == MCFEC_RTCP_OWN_PORT)
            g_assert_true(endpoint_is_same(
                &rtcp->endpoint,
                &(McfecEndpoint){ .address = (char *)cases[i].address, .port = cases[i].port }));
    }
}

static void only_the_named_xr_blocks_are_asked_for(void)
{
    static const struct {
        const char *formats;
        guint block_bytes;
        gboolean post_repair;
    } cases[] = {
        { "pkt-loss-rle", 512, FALSE },
        { "voip-metrics PKT-LOSS-RLE=200 post-repair-loss-rle=100", 100, TRUE },
        { "pkt-loss-rle=8", 0, FALSE },
        { "pkt-dup-rle", 0, FALSE },
    };

    for (gsize i = 0; i < G_N_ELEMENTS(cases); i++) {
        g_autofree char *text = g_strconcat(
            "v=0\nc=IN IP4 192.0.2.1\nm=audio 5000 RTP/AVP 0\na=rtcp-xr:", cases[i].formats, NULL);
        g_autoptr(McfecSession) session = parse(text, strlen(text));
        const McfecRtcp *rtcp = &mcfec_session_get_source(session, 0)->rtcp;

        g_assert_cmpuint(rtcp->xr_block_bytes, ==, cases[i].block_bytes);
        g_assert_cmpint(rtcp->asks_post_repair, ==, cases[i].post_repair);
    }
}

static void tias_on_repair_leaves_headers_out(void)
{
    for (int tias = 0; tias <= 1; tias++) {
        g_autofree char *text = g_strdup_printf(
            "v=0\nc=IN IP4 127.0.0.1\nm=application 9 udp data\na=fec-source-flow: id=0\n"
            "m=application 11 UDP/FEC\n%s\na=fec-repair-flow: encoding-id=10; fssi=E:120\n",
            tias ? "b=TIAS:64000" : "b=AS:64");
        g_autoptr(GstElement) bin =
            gst_object_ref_sink(gst_element_factory_make_full("mcfecsink", "sdp", text, NULL));
        g_autoptr(GstPad) pad = gst_element_request_pad_simple(bin, "sink_0");
        gboolean is_net = !tias;
        guint bitrate = 0;

        g_assert_nonnull(pad);
        gst_element_set_state(bin, GST_STATE_READY);
        for (const GList *child = GST_BIN_CHILDREN(bin); child; child = child->next)
            if (g_str_has_prefix(GST_OBJECT_NAME(child->data), "rlcfecenc"))
                g_object_get(child->data, "repair-bitrate", &bitrate, "repair-bitrate-is-net",
                             &is_net, NULL);
        g_assert_true(bitrate == 64000 && is_net == tias);
        gst_element_set_state(bin, GST_STATE_NULL);
    }
}

static void every_cut_of_the_text_is_read_or_refused(void)
{
    guint read = 0;

    for (gsize size = 0; size < sizeof(example); size++) {
        g_autofree char *cut = g_memdup2(example, MAX(size, 1));
        g_autoptr(GError) error = NULL;
        g_autoptr(McfecSession) session =
            mcfec_session_parse(cut, size, MCFEC_PARSE_DEFAULT, &error);

        g_assert_true(!session != !error);
        read += session != NULL;
    }
    g_assert_cmpuint(read, >, 50);
}

static void a_studios_repair_flow_is_not_taken_for_rlc(void)
{
    g_autofree char *text = example_with("encoding-id=9; fssi=E:240,WSR:191", "encoding-id=10");
    g_autoptr(McfecSession) session = parse(text, strlen(text));

    g_assert_cmpuint(mcfec_session_get_source(session, 1)->repairs->len, ==, 0);
}

static void sequenced_flows_are_read_as_the_rfcs_write_them(void)
{
    static const struct {
        const char *section, *warning;
        mcfec_scheme scheme;
        guint kmax, window_ms;
        gboolean can_be_sent;
    } cases[] = {
        { "UDP/FEC\na=fec-repair-flow: encoding-id=6; "
          "fssi=Kmax:8192,T:128,P:A\na=repair-window:200ms",
          NULL, MCFEC_RAPTORQ, 8192, 200, FALSE },
        { "RTP/AVP 110\na=rtpmap:110 raptorfec/90000\na=fmtp:110 raptor-scheme-id=5; Kmax=120; "
          "T=128; repair-window=200000",
          NULL, MCFEC_RAPTOR, 120, 200, TRUE },
        { "RTP/AVP 97\na=rtpmap:97 RAPTORFEC/8000\na=fmtp:97 "
          "raptor-scheme-id=6;kmax=26;t=128;p=B;repair-window=50000",
          NULL, MCFEC_RAPTORQ, 26, 50, TRUE },
        { "RTP/AVP 97\na=rtpmap:97 raptorfec/8000\na=fmtp:97 raptor-scheme-id=5;T=128;P=B",
          .warning = "line 7: only payload ID format" },
        { "RTP/AVP 97\na=rtpmap:97 raptorfec/8000\na=fmtp:97 raptor-scheme-id=6",
          .warning = "line 7: expected the symbol size as T=" },
        { "RTP/AVP 97\na=rtpmap:97 raptorfec/8000", .warning = "line 5: expected a=fmtp" },
        { "RTP/SAVP 97\na=rtpmap:97 raptorfec/8000\na=fmtp:97 raptor-scheme-id=6;T=128;P=B",
          .warning = "line 5: repair cannot be in SRTP" },
    };

    for (gsize i = 0; i < G_N_ELEMENTS(cases); i++) {
        g_autofree char *text = g_strconcat(
            "v=0\na=group:FEC-FR S1 R1\nm=video 30000 RTP/AVP 33\na=mid:S1\nm=application 30002 ",
            cases[i].section, "\na=mid:R1\n", NULL);
        g_autoptr(McfecSession) session = parse(text, strlen(text));
        const McfecSourceFlow *flow = mcfec_session_get_source(session, 0);
        const McfecRepairFlow *repair = g_ptr_array_index(session->repairs, 0);

        g_assert_true(session->sources->len == 1 && mcfec_source_flow_is_usable(flow) &&
                      !flow->tag_bytes);
        g_assert_cmpuint(flow->repairs->len, ==, !cases[i].warning);
        if (cases[i].warning) {
            g_assert_true(g_str_has_prefix(session->warnings->pdata[0], cases[i].warning));
            continue;
        }
        g_assert_true(
            code_is_same(repair->code, (McfecCode){ cases[i].scheme, MCFEC_FRAMING_RTP }));
        g_assert_true(repair->kmax == cases[i].kmax && repair->symbol_bytes == 128 &&
                      repair->window_ms == cases[i].window_ms);
        g_assert_cmpint(!repair->unsendable, ==, cases[i].can_be_sent);
    }
}

static void repair_of_plaintext_is_refused_without_trailers_too(void)
{
    static const char text[] =
        "v=0\nm=video 30000 RTP/SAVP 33\na=fec-source-flow: id=0\n"
        "a=crypto:1 AEAD_AES_128_GCM inline:" BASE64_KEY " FEC_ORDER=FEC_SRTP\n"
        "m=message 30002 UDP/FEC\na=fec-repair-flow: encoding-id=0; fssi=x-mcfec-rlc-rtp:1,E:120\n";
    g_autoptr(GError) error = NULL;

    g_assert_null(mcfec_session_parse(text, strlen(text), MCFEC_PARSE_DEFAULT, &error));
    g_assert_true(g_str_has_prefix(error->message, "line 4: FEC must come after SRTP"));
}

static void what_is_written_reads_back(const test_scheme *scheme)
{
    const McfecOffer offer = {
        .address = "ff3e::1",
        .port = 4000,
        .ttl = 1,
        .media = { { "video", "H264/90000", .bitrate = 0 },
                   { "audio", "opus/48000/2", .bitrate = 58000 } },
        .media_count = 2,
        .repair = { { scheme->scheme, scheme->framing }, 100, .window_ms = 250 },
        .suite = MCFEC_CRYPTO_GCM,
        .roc_interval = 16
    };
    g_autofree char *text = mcfec_offer_to_sdp(&offer, NULL);

    /* GF(2^4) has no encoding ID, and must not get another's. */
    g_assert_cmpint(text != NULL, ==, scheme->scheme != MCFEC_RLC_GF16);
    if (!text)
        return;

    g_autoptr(McfecSession) session = parse(text, strlen(text));
    const McfecSourceFlow *audio = mcfec_session_get_source(session, 1);

    g_assert_cmpuint(audio->repairs->len, ==, 1);
    for (guint i = 0; i < audio->repairs->len; i++) {
        const McfecRepairFlow *repair = g_ptr_array_index(audio->repairs, i);

        g_assert_true(code_is_same(repair->code, offer.repair.code) &&
                      repair->symbol_bytes == 100 && repair->window_ms == 250);
    }
    g_assert_nonnull(strstr(text, " -ROC_INTERVAL=16 FEC_ORDER=SRTP_FEC\r\n"));
    g_assert_cmpint(strstr(text, " FEC/RTP/SAVP ") != NULL, ==, scheme_has_trailers(scheme));
    g_assert_cmpint(strstr(text, "tag-len") != NULL, ==, scheme_has_trailers(scheme));
    g_assert_true(scheme_has_trailers(scheme) ||
                  !g_regex_match_simple("encoding-id=[1-9]", text, 0, 0));
    g_assert_cmpuint(session->repairs->len, ==, 1 + code_is_sequenced(offer.repair.code));
    g_assert_cmpuint(session->warnings->len, ==, 0);
    g_assert_cmpuint(audio->endpoint.port, ==, 4002);
    g_assert_cmpuint(audio->bitrate, ==, 58000);
    g_assert_cmpstr(audio->crypto.keys[0].hex, !=,
                    mcfec_session_get_source(session, 0)->crypto.keys[0].hex);
}

static void a_bin_keeps_unknown_lines_and_shows_no_key(void)
{
    if (!have_element("mcsrtpenc"))
        return;

    g_autofree char *text = example_with("c=IN IP4 232.1.2.3/16", "c=IN IP4 127.0.0.1");
    g_autoptr(GstElement) bin =
        gst_object_ref_sink(gst_element_factory_make_full("mcfecsink", "sdp", text, NULL));
    g_autoptr(GstPad) pad = gst_element_request_pad_simple(bin, "sink_0");
    g_autofree char *kept = NULL;

    g_assert_nonnull(pad);
    g_assert_cmpint(gst_element_set_state(bin, GST_STATE_READY), ==, GST_STATE_CHANGE_SUCCESS);
    g_object_get(bin, "sdp", &kept, NULL);

    g_autofree char *graph = gst_debug_bin_to_dot_data(GST_BIN(bin), GST_DEBUG_GRAPH_SHOW_VERBOSE);
    g_assert_nonnull(strstr(kept, "a=x-unknown:kept"));
    g_assert_nonnull(strstr(graph, "GstMcSrtpEnc"));
    g_assert_true(!strstr(kept, "AAECAwQF") && !strstr(graph, "AAECAwQF") &&
                  !strstr(graph, "0405060708"));
    gst_element_set_state(bin, GST_STATE_NULL);
}

static void a_sink_fills_in_a_size_that_is_left_open(void)
{
    static const struct {
        const char *bandwidth, *size, *written;
        guint max_bitrate, symbol_bytes;
    } cases[] = {
        { "b=AS:300\n", "0", "E:120,", 0, 120 }, { "b=TIAS:6000000\n", "0", "E:246,", 0, 246 },
        { "", "0", "E:492,", 30000000, 492 },    { "", "0", "E:0", 0, 120 },
        { "b=AS:-5\n", "0", "E:0", 0, 120 },     { "b=AS:20000\n", "99", "E:99", 0, 99 },
    };

    for (gsize i = 0; i < G_N_ELEMENTS(cases); i++) {
        g_autofree char *text = g_strdup_printf(
            "v=0\nc=IN IP4 127.0.0.1\nm=application 9 udp data\n%sa=fec-source-flow: id=0\n"
            "m=application 11 UDP/FEC\na=fec-repair-flow: encoding-id=10; fssi=E:%s,WSR:191\n",
            cases[i].bandwidth, cases[i].size);
        g_autoptr(GstElement) bin = gst_object_ref_sink(gst_element_factory_make_full(
            "mcfecsink", "sdp", text, "max-bitrate", cases[i].max_bitrate, NULL));
        g_autoptr(GstPad) pad = gst_element_request_pad_simple(bin, "sink_0");
        g_autofree char *written = NULL;

        g_assert_nonnull(pad);
        g_assert_cmpint(gst_element_set_state(bin, GST_STATE_READY), ==, GST_STATE_CHANGE_SUCCESS);
        g_object_get(bin, "sdp", &written, NULL);
        g_assert_true(strstr(written, cases[i].written) && strstr(written, "WSR:191"));
        g_assert_cmpuint(stat_of(bin, "symbol-size"), ==, cases[i].symbol_bytes);
        gst_element_set_state(bin, GST_STATE_NULL);
    }
}

int main(int argc, char **argv)
{
    rig_init(&argc, &argv);
    ADD_TEST(files_read_as_people_save_them);
    ADD_TEST(a_fault_costs_only_its_section_and_names_its_line);
    ADD_TEST(with_nothing_usable_the_first_fault_is_the_error);
    ADD_TEST(the_trailers_of_unusable_repair_come_off_in_their_turn);
    ADD_TEST(rtcp_goes_where_the_sdp_says);
    ADD_TEST(only_the_named_xr_blocks_are_asked_for);
    ADD_TEST(tias_on_repair_leaves_headers_out);
    ADD_TEST(every_cut_of_the_text_is_read_or_refused);
    ADD_TEST(a_studios_repair_flow_is_not_taken_for_rlc);
    ADD_ANY_FRAMING_TEST(what_is_written_reads_back);
    ADD_TEST(sequenced_flows_are_read_as_the_rfcs_write_them);
    ADD_TEST(repair_of_plaintext_is_refused_without_trailers_too);
    ADD_TEST(a_bin_keeps_unknown_lines_and_shows_no_key);
    ADD_TEST(a_sink_fills_in_a_size_that_is_left_open);
    return rig_run();
}
