/* SPDX-License-Identifier: LGPL-2.1-or-later */
/* mcsrtpenc and mcsrtpdec: against plain libsrtp, against the stock elements, and behind FEC. */
#include "launching.h"
#include "rig.h"

#include <srtp2/srtp.h>
#include <string.h>

#define KEY "000102030405060708090a0b0c0d0e0f101112131415161718191a1b"
#define OTHER_KEY "f00102030405060708090a0b0c0d0e0f101112131415161718191a1b"
#define SETTINGS "key=" KEY " mki=a1b2 roc-interval=8"

enum {
    RTP_BYTES = 112
};

static Harness *open_srtp(const char *element, const char *settings)
{
    g_autofree char *line = g_strjoin(" ", element, settings, NULL);
    g_autoptr(GstElement) srtp = gst_object_ref_sink(gst_parse_launch(line, NULL));
    GstHarness *h = gst_harness_new_with_element(srtp, "sink", "src");

    gst_harness_set_src_caps_str(h, "application/x-rtp");
    return h;
}

#define PAIR(settings)                                         \
    g_autoptr(Harness) enc = open_srtp("mcsrtpenc", settings); \
    g_autoptr(Harness) dec = open_srtp("mcsrtpdec", settings)

static GstBuffer *rtp_new(guint32 ssrc, guint index)
{
    guint8 data[RTP_BYTES] = { 0x80, 96 };

    GST_WRITE_UINT16_BE(data + 2, index);
    GST_WRITE_UINT32_BE(data + 8, ssrc);
    GST_WRITE_UINT32_BE(data + 12, index);

    GstBuffer *buffer = gst_buffer_new_memdup(data, sizeof(data));
    buffer->pts = 10 * MS * index;
    return buffer;
}

static GstBuffer *through(GstHarness *h, GstBuffer *buffer)
{
    g_assert_cmpint(gst_harness_push(h, buffer), ==, GST_FLOW_OK);
    return gst_harness_try_pull(h);
}

static guint read_at(GstBuffer *buffer, gsize offset, gsize size)
{
    guint8 bytes[4] = { 0 };

    gst_buffer_extract(buffer, offset, bytes + sizeof(bytes) - size, size);
    return GST_READ_UINT32_BE(bytes);
}

/* Whether it comes out; if so it must be the packet that was sent. */
static gboolean decrypts(GstHarness *dec, GstBuffer *secure, guint index)
{
    g_autoptr(GstBuffer) out = through(dec, secure);

    g_assert_true(!out || (gst_buffer_get_size(out) == RTP_BYTES && read_at(out, 12, 4) == index));
    return out != NULL;
}

static GstBuffer *damaged(GstBuffer *buffer, gsize from_end)
{
    GstBuffer *copy = gst_buffer_copy_deep(buffer);
    const gsize at = gst_buffer_get_size(copy) - from_end;

    gst_buffer_memset(copy, at, read_at(copy, at, 1) ^ 0x40, 1);
    return copy;
}

static void a_list_stays_one_list_less_its_bad_packets(void)
{
    PAIR(SETTINGS);
    g_autoptr(GstBufferList) list = gst_buffer_list_new();

    for (guint index = 0; index < 10; index++)
        gst_buffer_list_add(list, rtp_new(1, index));
    list = pass_list(enc, list);
    gst_buffer_list_insert(list, 3, damaged(gst_buffer_list_get(list, 3), 8));
    list = pass_list(dec, list);
    g_assert_cmpuint(gst_buffer_list_length(list), ==, 10);
    for (guint index = 0; index < 10; index++)
        g_assert_cmpuint(read_at(gst_buffer_list_get(list, index), 12, 4), ==, index);
}

/* libsrtp is left to count rollovers and to place the MKI by itself. */
static void packets_are_libsrtps_with_the_counter_after_the_mki(void)
{
    g_autoptr(Harness) enc = open_srtp("mcsrtpenc", SETTINGS);
    guint8 key[SRTP_MAX_KEY_LEN], mki[] = { 0xa1, 0xb2 };
    srtp_master_key_t master = { key, mki, sizeof(mki) }, *masters[] = { &master };
    srtp_policy_t policy = { .ssrc = { ssrc_specific, 7 }, .keys = masters, .num_master_keys = 1 };
    srtp_t session;

    for (gsize i = 0; i < sizeof(key); i++)
        key[i] = i;
    srtp_crypto_policy_set_aes_gcm_128_16_auth(&policy.rtp);
    policy.rtcp = policy.rtp;
    g_assert_cmpint(srtp_create(&session, &policy), ==, srtp_err_status_ok);
    for (guint index = 60000; index < 200000; index += 1003) {
        g_autoptr(GstBuffer) plain = rtp_new(7, index);
        g_autoptr(GstBuffer) ours = through(enc, gst_buffer_ref(plain));
        guint8 expected[RTP_BYTES + SRTP_MAX_TRAILER_LEN];
        int size = (int)gst_buffer_extract(plain, 0, expected, RTP_BYTES);

        g_assert_cmpint(srtp_protect_mki(session, expected, &size, 1, 0), ==, srtp_err_status_ok);
        g_assert_cmpint(gst_buffer_memcmp(ours, 0, expected, size), ==, 0);
        g_assert_cmpuint(gst_buffer_get_size(ours), ==, size + (index % 8 ? 0 : 4));
        g_assert_true(index % 8 || read_at(ours, size, 4) == index >> 16);
    }
    srtp_dealloc(session);
}

static void a_receiver_joins_after_two_wraps(void)
{
    static const char *const settings[] = { SETTINGS, SETTINGS
                                            " cipher=aes-cm-128-hmac-sha1-80 key=" KEY "1c1d" };

    for (gsize i = 0; i < G_N_ELEMENTS(settings); i++) {
        PAIR(settings[i]);

        for (guint index = 0; index < 140000; index += 10000)
            gst_buffer_unref(through(enc, rtp_new(1, index)));
        for (guint index = 140001; index < 140030; index++)
            g_assert_cmpint(decrypts(dec, through(enc, rtp_new(1, index)), index), ==,
                            index >= 140008);
        for (guint index = 150001; index < 270000; index += 9000)
            g_assert_true(decrypts(dec, through(enc, rtp_new(1, index)), index));
    }
}

static void with_no_counter_a_late_receiver_finds_it(void)
{
    PAIR("key=" KEY " roc-interval=0");
    guint index = 0, dropped = 0;

    for (; index < 21 * 65536; index += 20000)
        gst_buffer_unref(through(enc, rtp_new(1, index)));
    for (; !decrypts(dec, through(enc, rtp_new(1, index)), index); index++)
        g_assert_cmpuint(++dropped, <, 3 * 21);
    g_assert_true(decrypts(dec, through(enc, rtp_new(1, index + 1)), index + 1));
}

/* Each gap is in packets. After some, the sequence number looks like that of an old packet. */
static void with_no_counter_a_long_gap_is_crossed(void)
{
    static const guint gaps[] = { 40000, 65000, 65536, 70000, 400000 };
    PAIR("key=" KEY " roc-interval=0");
    g_autoptr(GstBuffer) old = through(enc, rtp_new(1, 0));
    guint index = 0;

    g_assert_true(decrypts(dec, gst_buffer_copy_deep(old), 0));
    for (gsize i = 0; i < G_N_ELEMENTS(gaps); i++) {
        const guint end = index + gaps[i];

        while ((index = MIN(index + 20000, end)) < end)
            gst_buffer_unref(through(enc, rtp_new(1, index)));
        for (; !decrypts(dec, through(enc, rtp_new(1, index)), index); index++)
            g_assert_cmpuint(index - end, <, 20);
        for (int tries = 0; tries < 20; tries++)
            g_assert_false(decrypts(dec, gst_buffer_copy_deep(old), 0));
        index++;
        g_assert_true(decrypts(dec, through(enc, rtp_new(1, index)), index));
    }
}

static void each_ssrc_finds_its_own_counter(void)
{
    PAIR("key=" KEY " roc-interval=0");
    guint passed[3] = { 0 };

    for (guint index = 0; index < 200000; index += 20000)
        for (guint32 ssrc = 0; ssrc < 2; ssrc++)
            gst_buffer_unref(through(enc, rtp_new(ssrc, index)));
    for (guint n = 0; n < 100; n++) {
        for (guint32 ssrc = 0; ssrc < 3; ssrc++) {
            const guint index = n + (ssrc < 2 ? 200000 : 0);

            passed[ssrc] += decrypts(dec, through(enc, rtp_new(ssrc, index)), index);
        }
    }
    for (guint32 ssrc = 0; ssrc < 3; ssrc++)
        g_assert_cmpuint(passed[ssrc], >, 90);
}

static void a_stream_that_wraps_unseen_starts_at_the_next_counter(void)
{
    PAIR(SETTINGS);

    for (guint index = 65530; index < 65560; index++) {
        g_autoptr(GstBuffer) secure = through(enc, rtp_new(1, index));

        if (index >= 65540)
            g_assert_cmpint(decrypts(dec, gst_buffer_ref(secure), index), ==, index >= 65544);
    }
}

static void each_ssrc_has_its_own_counter(void)
{
    PAIR("key=" KEY " roc-interval=0");

    for (guint n = 0; n < 100; n++) {
        g_assert_true(decrypts(dec, through(enc, rtp_new(1, 65500 + n)), 65500 + n));
        g_assert_true(decrypts(dec, through(enc, rtp_new(2, 30000 + n)), 30000 + n));
    }
}

static void a_forged_counter_changes_nothing(void)
{
    PAIR(SETTINGS);

    for (guint index = 0; index < 40; index++) {
        GstBuffer *secure = through(enc, rtp_new(1, index));

        g_assert_false(decrypts(dec, damaged(secure, 1 + index % 3), index));
        g_assert_true(decrypts(dec, secure, index));
    }
    g_assert_cmpuint(stat_of(dec->element, "unauthenticated"), ==, 40);
}

static void late_packets_pass_once(void)
{
    PAIR(SETTINGS);
    g_autoptr(GstBuffer) late = NULL;

    for (guint index = 60000; index < 85000; index += 1001) {
        GstBuffer *secure = through(enc, rtp_new(1, index));

        if (index == 61001)
            late = secure;
        else
            g_assert_true(decrypts(dec, secure, index));
    }
    g_assert_true(decrypts(dec, gst_buffer_ref(late), 61001));
    g_assert_false(decrypts(dec, gst_buffer_ref(late), 61001));
    g_assert_cmpuint(stat_of(dec->element, "replayed"), ==, 1);
}

/* With no MKI the decoder tries the newer key first, and then needs the packet's bytes untouched.
 */
static void keys_change_with_no_lost_packet(void)
{
    for (int with_mki = 0; with_mki <= 1; with_mki++) {
        PAIR(with_mki ? SETTINGS : "key=" KEY);
        GstBuffer *late = through(enc, rtp_new(1, 65520));

        for (guint index = 65521; index < 65580; index++) {
            if (index == 65530 || index == 65545)
                g_object_set((index == 65530 ? dec : enc)->element, "key", OTHER_KEY, "mki",
                             with_mki ? "07" : "", NULL);
            g_assert_true(decrypts(dec, through(enc, rtp_new(1, index)), index));
        }
        g_assert_true(decrypts(dec, late, 65520));
    }
}

/* RFC 4771 mode 2, with a tag of 14 bytes: the counter, and then the first 10 bytes of the MAC. */
static void a_counter_in_every_packet_is_mode_2(void)
{
    g_autoptr(Harness) plain =
        open_srtp("mcsrtpenc", "cipher=aes-cm-128-hmac-sha1-80 roc-interval=0 key=" KEY "1c1d");
    g_autoptr(Harness) counted =
        open_srtp("mcsrtpenc", "cipher=aes-cm-128-hmac-sha1-80 roc-interval=1 key=" KEY "1c1d");

    for (guint index = 65530; index < 65540; index++) {
        g_autoptr(GstBuffer) standard = through(plain, rtp_new(1, index));
        g_autoptr(GstBuffer) packet = through(counted, rtp_new(1, index));
        guint8 bytes[RTP_BYTES + 10];

        gst_buffer_extract(standard, 0, bytes, sizeof(bytes));
        g_assert_cmpuint(gst_buffer_get_size(packet), ==, RTP_BYTES + 14);
        g_assert_cmpint(gst_buffer_memcmp(packet, 0, bytes, RTP_BYTES), ==, 0);
        g_assert_cmpuint(read_at(packet, RTP_BYTES, 4), ==, index >> 16);
        g_assert_cmpint(gst_buffer_memcmp(packet, RTP_BYTES + 4, bytes + RTP_BYTES, 10), ==, 0);
    }
}

static void a_new_key_makes_room_for_more_ssrcs(void)
{
    PAIR(SETTINGS);
    g_autoptr(GstBus) bus = gst_bus_new();

    gst_element_set_bus(dec->element, bus);
    for (guint32 ssrc = 0; ssrc < 1026; ssrc++)
        g_assert_cmpint(decrypts(dec, through(enc, rtp_new(ssrc, 0)), 0), ==, ssrc < 1024);
    g_assert_true(decrypts(dec, through(enc, rtp_new(0, 1)), 1));

    g_autoptr(GstMessage) warning = gst_bus_pop_filtered(bus, GST_MESSAGE_WARNING);
    g_assert_nonnull(warning);
    g_assert_null(gst_bus_pop_filtered(bus, GST_MESSAGE_WARNING));
    gst_element_set_bus(dec->element, NULL);

    g_object_set(enc->element, "key", OTHER_KEY, "mki", "0002", NULL);
    g_object_set(dec->element, "key", OTHER_KEY, "mki", "0002", NULL);
    g_assert_true(decrypts(dec, through(enc, rtp_new(2000, 0)), 0));
}

static void no_index_is_used_twice(void)
{
    PAIR(SETTINGS);
    g_autoptr(GHashTable) used = g_hash_table_new(NULL, NULL);

    for (int round = 0; round < 5; round++) {
        for (guint index = 100; index < 200; index++) {
            GstBuffer *secure = through(enc, rtp_new(1, index));

            /* With no sign of a restart, the first few are taken for duplicates. */
            g_assert_cmpint(!secure, ==, round == 4 && index < 116);
            g_assert_true(!secure ||
                          g_hash_table_add(used, GUINT_TO_POINTER(read_at(secure, 2, 2))));
            g_assert_true(!secure || decrypts(dec, secure, index));
        }
        if (round == 1) {
            gst_element_set_state(enc->element, GST_STATE_NULL);
            gst_harness_play(enc);
        }
        if (round == 2) {
            g_object_set(enc->element, "key", OTHER_KEY, NULL);
            g_object_set(enc->element, "key", KEY, NULL);
        }
        if (round < 3)
            flush(enc);
    }
}

static void with_no_good_key_nothing_passes(void)
{
    static const char *const settings[] = { "", "key=0011", "key=" KEY " mki=xyz" };

    for (gsize i = 0; i < G_N_ELEMENTS(settings); i++) {
        PAIR(settings[i]);

        g_assert_cmpint(gst_harness_push(enc, rtp_new(1, 0)), ==, GST_FLOW_ERROR);
        g_assert_cmpint(gst_harness_push(dec, rtp_new(1, 0)), ==, GST_FLOW_ERROR);
        g_assert_cmpuint(gst_harness_buffers_received(enc) + gst_harness_buffers_received(dec), ==,
                         0);
    }
}

static void rtcp_is_protected_too(void)
{
    static const guint8 report[28] = { 0x80, 200, 0, 6, 0, 0, 0, 1, 0xde, 0xad, 0xbe, 0xef };
    PAIR(SETTINGS);
    g_autoptr(Harness) out = gst_harness_new_with_element(enc->element, "rtcp_sink", "rtcp_src");
    g_autoptr(Harness) in = gst_harness_new_with_element(dec->element, "rtcp_sink", "rtcp_src");

    gst_harness_set_src_caps_str(out, "application/x-rtcp");
    gst_harness_set_src_caps_str(in, "application/x-srtcp");

    g_autoptr(GstBuffer) secure = through(out, gst_buffer_new_memdup(report, sizeof(report)));
    g_autoptr(GstBuffer) plain = through(in, gst_buffer_ref(secure));
    g_assert_cmpuint(read_at(secure, 8, 4), !=, 0xdeadbeef);
    g_assert_cmpuint(read_at(secure, gst_buffer_get_size(secure) - 2, 2), ==, 0xa1b2);
    g_assert_cmpint(gst_buffer_memcmp(plain, 0, report, sizeof(report)), ==, 0);
    g_assert_null(through(in, gst_buffer_ref(secure)));
}

static void count(G_GNUC_UNUSED GstBuffer **buffer, gpointer packets)
{
    ++*(guint *)packets;
}

#define STOCK_GCM "rtp-cipher=aes-128-gcm rtp-auth=null rtcp-cipher=aes-128-gcm rtcp-auth=null"
#define STOCK_CAPS(key, cipher, auth)                                                      \
    " ! capssetter caps=\"application/x-srtp,srtp-key=(buffer)" key ",srtp-cipher=" cipher \
    ",srtp-auth=(string)" auth ",srtcp-cipher=" cipher ",srtcp-auth=(string)" auth "\" ! srtpdec"
#define OURS_GCM " roc-interval=0 key=" KEY
#define OURS_CM " roc-interval=0 cipher=AES_CM_128_HMAC_SHA1_80 key=" KEY "1c1d"

static void the_stock_elements_interoperate_across_a_wrap(void)
{
    static const char *const chains[] = {
        "srtpenc " STOCK_GCM " key=" KEY " ! mcsrtpdec" OURS_GCM,
        "srtpenc key=" KEY "1c1d mki=0102 ! mcsrtpdec mki=0102" OURS_CM,
        "mcsrtpenc" OURS_GCM STOCK_CAPS(KEY, "aes-128-gcm", "null"),
        "mcsrtpenc" OURS_CM STOCK_CAPS(KEY "1c1d", "aes-128-icm", "hmac-sha1-80"),
    };

    if (!have_element("srtpenc"))
        return;
    for (gsize i = 0; i < G_N_ELEMENTS(chains); i++) {
        g_autoptr(GError) error = NULL;
        g_autoptr(Pipeline) p = launch(&error,
                                       "audiotestsrc num-buffers=100 samplesperbuffer=160 ! "
                                       "mulawenc ! rtppcmupay ssrc=5 seqnum-offset=65500"
                                       " ! %s ! application/x-rtp ! fakesink name=end",
                                       chains[i]);
        guint packets = 0;

        g_assert_no_error(error);
        launch_watch(p, "end", "sink", count, &packets);
        launch_play(p, &error);
        g_assert_no_error(error);
        g_assert_cmpuint(packets, ==, 100);
    }
}

#define GMK "gmk=000102030405060708090a0b0c0d0e0f rand=101112131415161718191a1b1c1d1e1f "
#define GROUP GMK "gmk-id=00112233"

static Harness *open_talker(guint number)
{
    g_autofree char *settings = g_strdup_printf(GROUP " user=sip:%u@example.org", number);

    return open_srtp("mcsrtpenc", settings);
}

/* Alice's GUK-ID is 027cef1b under the ID 00112233, and so 01234567 under this one. The answers are
 * openmcx-server's. */
static void a_talkers_key_is_derived_as_others_do(void)
{
    static const char *const answers[][2] = {
        { "mcptt", "18a5a1722f04f99ff70fe6dd335e4d253aedc785703ef6cc1a852fb1" },
        { "mcvideo", "203fa563df0d041fbe68280782286933a7a0e72a464284bec66e6e74" },
    };
    g_autoptr(Harness) alice = open_srtp("mcsrtpenc", GROUP " user=sip:alice@example.org");
    g_autoptr(GstBuffer) packet = through(alice, rtp_new(1, 1));

    g_assert_cmpuint(gst_buffer_get_size(packet), ==, RTP_BYTES + 28);
    g_assert_cmpint(
        gst_buffer_memcmp(packet, RTP_BYTES + 16, "\x00\x11\x22\x33\x02\x7c\xef\x1b\0\0\0\0", 12),
        ==, 0);
    for (gsize i = 0; i < G_N_ELEMENTS(answers); i++) {
        g_autofree char *ours = g_strconcat(
            GMK "gmk-id=034e884f user=sip:alice@example.org service=", answers[i][0], NULL);
        g_autofree char *known =
            g_strconcat("mki=034e884f01234567 roc-interval=1 key=", answers[i][1], NULL);
        g_autoptr(Harness) enc = open_srtp("mcsrtpenc", ours);
        g_autoptr(Harness) dec = open_srtp("mcsrtpdec", known);

        g_assert_true(decrypts(dec, through(enc, rtp_new(1, 5)), 5));
    }
}

/* The tag covers neither the MKI nor the rollover counter, so the other forms can be cut out. */
static void the_short_mki_and_a_missing_counter_are_taken(void)
{
    g_autoptr(Harness) alice = open_srtp("mcsrtpenc", GROUP " user=sip:alice@example.org");
    g_autoptr(Harness) told = open_srtp("mcsrtpdec", GROUP " user=sip:alice@example.org");
    g_autoptr(Harness) untold = open_srtp("mcsrtpdec", GROUP);

    for (guint n = 0; n < 4; n++) {
        const gboolean is_short = n & 1, has_counter = n < 2;
        g_autoptr(GstBuffer) whole = through(alice, rtp_new(1, n));
        const gsize mki_at = RTP_BYTES + 16;
        GstBuffer *packet =
            gst_buffer_copy_region(whole, GST_BUFFER_COPY_ALL, 0, mki_at + (is_short ? 4 : 8));

        if (has_counter)
            packet = gst_buffer_append_region(packet, gst_buffer_ref(whole), mki_at + 8, 4);
        g_assert_cmpint(decrypts(untold, gst_buffer_ref(packet), n), ==, !is_short);
        g_assert_true(decrypts(told, packet, n));
    }
}

static void each_talker_is_heard_at_once_and_only_once(void)
{
    g_autoptr(Harness) dec = open_srtp("mcsrtpdec", GROUP);
    g_autoptr(Harness) other = open_srtp("mcsrtpdec", GROUP " service=mcptt");

    for (guint talker = 0; talker < 20; talker++) {
        g_autoptr(Harness) enc = open_talker(talker);

        for (guint index = 0; index < 140000; index += 10000)
            gst_buffer_unref(through(enc, rtp_new(1, index)));

        g_autoptr(GstBuffer) packet = through(enc, rtp_new(1, 140001));
        g_assert_true(decrypts(dec, gst_buffer_ref(packet), 140001));
        g_assert_false(decrypts(dec, gst_buffer_ref(packet), 140001));
        g_assert_false(decrypts(other, gst_buffer_ref(packet), 140001));
    }
    g_assert_cmpuint(stat_of(dec->element, "replayed"), ==, 20);
}

/* A sender that had been pushed out would have its packets taken a second time. */
static void forged_mkis_push_out_no_talker(void)
{
    g_autoptr(Harness) enc = open_talker(1);
    g_autoptr(Harness) dec = open_srtp("mcsrtpdec", GROUP);
    g_autoptr(GstBuffer) first = through(enc, rtp_new(1, 0));

    g_assert_true(decrypts(dec, gst_buffer_ref(first), 0));
    for (guint32 user = 0; user < 3000; user++) {
        GstBuffer *forged = gst_buffer_copy_deep(first);

        gst_buffer_fill(forged, RTP_BYTES + 20, &user, sizeof(user));
        g_assert_false(decrypts(dec, forged, 0));
    }
    g_assert_false(decrypts(dec, gst_buffer_ref(first), 0));
    g_assert_cmpuint(stat_of(dec->element, "unauthenticated"), ==, 3000);
    g_assert_true(decrypts(dec, through(enc, rtp_new(1, 1)), 1));
}

static void a_group_never_runs_out_of_room(void)
{
    g_autoptr(Harness) enc = open_talker(1);
    g_autoptr(Harness) dec = open_srtp("mcsrtpdec", GROUP);

    for (guint n = 1; n <= 1200; n++) {
        g_autoptr(GstBuffer) steady = through(enc, rtp_new(0, n));

        g_assert_true(decrypts(dec, gst_buffer_ref(steady), n));
        g_assert_true(decrypts(dec, through(enc, rtp_new(n, 0)), 0));
        g_assert_false(decrypts(dec, gst_buffer_ref(steady), n));
    }
}

static void set_gmk(GstHarness *h, guint number)
{
    g_autofree char *key = g_strdup_printf("%032x", number);
    g_autofree char *id = g_strdup_printf("%08x", number);

    g_object_set(h->element, "gmk", key, "gmk-id", id, "rand", key, NULL);
}

static void a_gmk_changes_with_no_lost_packet(void)
{
    g_autoptr(Harness) enc = open_talker(1);
    g_autoptr(Harness) dec = open_srtp("mcsrtpdec", GROUP);

    for (guint n = 1, index = 0; n < 10; n++, index += 20000) {
        GstBuffer *late = through(enc, rtp_new(1, index));

        /* However many keys it is told early */
        g_assert_true(decrypts(dec, through(enc, rtp_new(1, index + 1)), index + 1));
        for (guint other = 100; other < 100 + n; other++)
            set_gmk(dec, other);
        set_gmk(dec, n);
        set_gmk(enc, n);
        g_assert_true(decrypts(dec, through(enc, rtp_new(1, index + 2)), index + 2));
        g_assert_true(decrypts(dec, late, index));
    }
}

static void with_no_good_gmk_nothing_passes(void)
{
    static const char *const settings[] = { GROUP, GMK "user=a", GROUP " user=a rand=1011",
                                            GROUP " user=a gmk=0001",
                                            GROUP " user=a gmk-id=112233" };

    for (gsize i = 0; i < G_N_ELEMENTS(settings); i++) {
        g_autoptr(Harness) enc = open_srtp("mcsrtpenc", settings[i]);

        g_assert_cmpint(gst_harness_push(enc, rtp_new(1, 0)), ==, GST_FLOW_ERROR);
    }
}

/* For two seconds every repair packet is corrupt, and some source packets are lost or overtaken. */
static void corrupt_repair_gets_nothing_past_srtp(const test_scheme *scheme)
{
    PAIR(SETTINGS);
    g_autoptr(Unit) fecenc = unit_new(scheme->encoder, "", FALSE);
    g_autoptr(Unit) fecdec = unit_new(scheme->decoder, "", FALSE);
    g_autoptr(GstBuffer) overtaken = NULL;
    guint deliveries[600] = { 0 };

    for (guint n = 0; n < G_N_ELEMENTS(deliveries); n++) {
        GstBuffer *sent = through(fecenc->flow, through(enc, rtp_new(1, n)));

        for (GstBuffer *repair; (repair = gst_harness_try_pull(fecenc->repair));
             gst_buffer_unref(repair))
            gst_harness_push(fecdec->repair,
                             n < 200 ? damaged(repair, 10 + n % 20) : gst_buffer_ref(repair));
        if (n % 50 == 45)
            gst_harness_push(fecdec->flow, g_steal_pointer(&overtaken));
        if (n % 50 == 5)
            overtaken = sent;
        else if (n % 50 == 20)
            gst_buffer_unref(sent);
        else
            gst_harness_push(fecdec->flow, sent);
    }
    for (GstBuffer *buffer; (buffer = gst_harness_try_pull(fecdec->flow));) {
        const guint n = read_at(buffer, 2, 2);

        if (decrypts(dec, buffer, n))
            deliveries[n]++;
    }
    for (guint n = 0; n < 550; n++)
        g_assert_true(deliveries[n] == 1 || (!deliveries[n] && n % 50 == 20 && n < 200 + 96));
    g_assert_cmpuint(stat_of(dec->element, "unauthenticated") + stat_of(fecdec->element, "invalid"),
                     >, 0);
}

int main(int argc, char **argv)
{
    rig_init(&argc, &argv);
    ADD_TEST(a_list_stays_one_list_less_its_bad_packets);
    ADD_TEST(packets_are_libsrtps_with_the_counter_after_the_mki);
    ADD_TEST(a_receiver_joins_after_two_wraps);
    ADD_TEST(a_stream_that_wraps_unseen_starts_at_the_next_counter);
    ADD_TEST(with_no_counter_a_late_receiver_finds_it);
    ADD_TEST(with_no_counter_a_long_gap_is_crossed);
    ADD_TEST(each_ssrc_finds_its_own_counter);
    ADD_TEST(each_ssrc_has_its_own_counter);
    ADD_TEST(a_forged_counter_changes_nothing);
    ADD_TEST(late_packets_pass_once);
    ADD_TEST(keys_change_with_no_lost_packet);
    ADD_TEST(a_counter_in_every_packet_is_mode_2);
    ADD_TEST(a_new_key_makes_room_for_more_ssrcs);
    ADD_TEST(no_index_is_used_twice);
    ADD_TEST(with_no_good_key_nothing_passes);
    ADD_TEST(rtcp_is_protected_too);
    ADD_TEST(the_stock_elements_interoperate_across_a_wrap);
    ADD_TEST(a_talkers_key_is_derived_as_others_do);
    ADD_TEST(the_short_mki_and_a_missing_counter_are_taken);
    ADD_TEST(each_talker_is_heard_at_once_and_only_once);
    ADD_TEST(forged_mkis_push_out_no_talker);
    ADD_TEST(a_group_never_runs_out_of_room);
    ADD_TEST(a_gmk_changes_with_no_lost_packet);
    ADD_TEST(with_no_good_gmk_nothing_passes);
    ADD_SCHEME_TEST(corrupt_repair_gets_nothing_past_srtp);
    return rig_run();
}
